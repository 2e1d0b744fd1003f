import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rrr_sm
from rrr_sm import DataWarning, InputError, optimal_portfolio, wacc


def fit(returns):
    return rrr_sm.DDMMarkovSwitchingVAR(returns, k_regimes=1).fit()


@pytest.fixture
def bond():
    """A fit to the market values of a bond that is partly redeemed, and its true log returns."""
    dates = pd.period_range("2000Q1", periods=81, freq="Q")
    principal = pd.Series(np.where(np.arange(81) < 40, 500.0, 400.0), dates, name="bond")
    paid = np.r_[np.nan, 0.0125 * principal.values[:-1] - np.diff(principal)]
    earned = np.random.default_rng(0).normal(0.012, 0.01, 80)
    values = [490.0]
    for log_return, payment in zip(earned, paid[1:], strict=True):
        values.append(values[-1] * np.exp(log_return) - payment)
    model = rrr_sm.DDMMarkovSwitchingVAR.from_prices(
        pd.Series(values, dates, name="bond"),
        rrr_sm.debt_payments(principal[::-1], 0.0125),
        k_regimes=1,
    )
    return model.fit(), earned


def test_required_return_on_traded_debt(bond):
    result, earned = bond
    found = result.required_return(kind="log").loc["bond"]
    interval = stats.ttest_1samp(4 * earned, 0).confidence_interval()
    assert_allclose(found[["estimate", "lower", "upper"]], [4 * earned.mean(), *interval])


def test_wacc_of_several_companies_from_their_prices(returns):
    cost = fit(returns).required_return(kind="arithmetic")
    equity = pd.Series({"JPM": 500, "PEP": 800, "JNJ": 900})
    found = wacc(equity, cost, 1000 - equity, 0.05, 0.2)
    assert found.attrs == cost.attrs
    assert_allclose(found.loc["PEP"], 0.8 * cost.loc["PEP"] + [0.008, 0, 0.008, 0.008])


def test_wacc_with_both_costs_estimated(returns, bond):
    equity = fit(returns["PEP"]).required_return(kind="arithmetic")
    debt = bond[0].required_return(kind="arithmetic")
    found = wacc(600, equity, 400, debt, 0.25).loc["PEP"]
    parts = pd.concat([0.6 * equity, 0.3 * debt])
    assert found["estimate"] == pytest.approx(parts["estimate"].sum())
    assert found["std_err"] ** 2 == pytest.approx((parts["std_err"] ** 2).sum())
    assert parts["lower"].sum() < found["lower"] < found["upper"] < parts["upper"].sum()


def test_real_tables_on_the_wrong_basis_are_noticed(returns, bond):
    result = fit(returns["PEP"])
    for change in {"kind": "log"}, {"kind": "arithmetic"}, {"annualize": False}, {"alpha": 0.1}:
        with pytest.raises(InputError, match=next(iter(change))):
            wacc(600, result.required_return(), 400, bond[0].required_return(**change))
    with pytest.warns(DataWarning, match="per quarter"):
        wacc(600, result.required_return(annualize=False), 400, 0.05)


@pytest.mark.parametrize("companies", [["JNJ", "PEP", "JPM"], "PEP"])
def test_portfolio_from_a_models_moments(returns, companies):
    logs = pd.DataFrame(returns[companies])
    gross = np.exp(logs.mean() + logs.var(ddof=0) / 2)
    covariance = np.outer(gross, gross) * np.expm1(logs.cov(ddof=0))
    found = optimal_portfolio(*fit(returns[companies]).return_moments(), 5, 0.01)
    assert list(found.weights.index) == list(logs)
    assert_allclose(5 * covariance @ found.weights, gross - 1.01, rtol=1e-6)


def test_a_negative_past_return_as_the_cost_of_equity_gets_a_warning(returns):
    losses = rrr_sm.DDMMarkovSwitchingVAR(returns["PEP"] - 0.07, k_regimes=1).fit()
    with pytest.warns(rrr_sm.DataWarning, match="use rrr_sm.cost_of_equity"):
        rrr_sm.wacc(240, losses.required_return("arithmetic"), 40, 0.04)
