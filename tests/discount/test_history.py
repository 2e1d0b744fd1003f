"""Past returns as evidence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rrr_sm
from rrr_sm import DataWarning, DDMMarkovSwitchingVAR, InputError, cost_of_equity
from tests.discount.oracle import words

ACCOUNTS = rrr_sm.datasets.three_companies_accounts()
RETURNS = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
PRIVATE = rrr_sm.datasets.private_company()
BOOKS = PRIVATE["book_value"], PRIVATE["dividend"]
YIELDS = {"riskless": 0.015, "past_riskless": 0.043}


def one_regime(returns):
    return DDMMarkovSwitchingVAR(returns, k_regimes=1).fit()


def test_the_three_companies_with_three_regimes():
    history = {name: DDMMarkovSwitchingVAR(RETURNS[name], k_regimes=3).fit() for name in RETURNS}
    result = cost_of_equity(ACCOUNTS, history=history, **YIELDS)
    table = result.methods.join(result.required_return()[["estimate", "std_err"]])
    assert_allclose(table.pop("history_weight"), [0.379, 0.403, 0.167], atol=5e-4)
    expected = [
        [4.52, 4.26, 6.5, 5.44, 9.05, 6.81, 1.70],
        [4.24, 4.54, 6.5, 5.45, 8.52, 6.69, 1.67],
        [9.93, 7.49, 6.5, 7.60, 10.12, 8.02, 2.00],
    ]
    assert_allclose(100 * table, expected, atol=5e-3)


MODELS = {
    "one regime": lambda: DDMMarkovSwitchingVAR(RETURNS, k_regimes=1),
    "regimes and a lag": lambda: DDMMarkovSwitchingVAR(RETURNS["PEP"], k_regimes=2, order=1),
    "GARCH": lambda: DDMMarkovSwitchingVAR(RETURNS["JPM"], k_regimes=1, arch=1, garch=1),
    "an economic variable": lambda: DDMMarkovSwitchingVAR(
        RETURNS[["JNJ", "PEP"]], k_regimes=1, order=1, economic=RETURNS["JPM"].rename("banks")
    ),
    "Bayesian": lambda: rrr_sm.ConjugateBVAR(RETURNS),
    "private state space": lambda: rrr_sm.PrivateCompanyStateSpace(
        *BOOKS, price_to_book=PRIVATE["price_to_book"]
    ),
    "private regimes": lambda: rrr_sm.PrivateCompanyMarkovSwitching(*BOOKS, price_to_book=2.5),
    "private Bayesian": lambda: rrr_sm.PrivateCompanyBVAR(*BOOKS),
}


@pytest.mark.parametrize("model", MODELS)
def test_the_update_is_bayes_rule_worked_on_a_grid(model):
    history = MODELS[model]().fit()
    accounts = None if model.startswith("private") else ACCOUNTS
    priors = cost_of_equity(accounts, **YIELDS).required_return()
    result = cost_of_equity(accounts, history=history, **YIELDS)
    grid = np.linspace(-0.2, 0.4, 6001)
    for name, past in history.required_return("log").iterrows():
        row = priors.index.get_loc(name) if accounts else 0
        observed = np.exp(past["estimate"]) * 1.015 / 1.043 - 1
        density = stats.norm.pdf(grid, *priors.iloc[row, :2])
        density *= stats.norm.pdf(observed, grid, past["std_err"])
        mean = np.average(grid, weights=density)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
        assert_allclose(result.required_return().iloc[row, :2], [mean, sd], rtol=1e-8)
        assert_allclose(result.methods["history"].iloc[row], observed)
    assert type(history.model).__name__ in words(result)


def test_fit_each_and_a_dict_give_the_sample_means_matched_by_name():
    backwards = RETURNS.iloc[:, ::-1]
    expected = np.exp(4 * RETURNS.mean()) * 1.015 / 1.043 - 1
    fits = rrr_sm.fit_each(backwards, one_regime, n_jobs=1)
    for history in fits, fits.results, one_regime(backwards):
        assert_allclose(
            cost_of_equity(ACCOUNTS, history=history, **YIELDS).methods.history, expected
        )


@pytest.mark.filterwarnings("ignore:.*fail")
def test_a_company_whose_fit_failed_keeps_its_forward_rate():
    fits = rrr_sm.fit_each(RETURNS.assign(PEP=np.nan), one_regime, n_jobs=1)
    result = cost_of_equity(ACCOUNTS, history=fits, **YIELDS)
    assert list(result.methods["history"].isna()) == [False, True, False]
    assert result.required_return()["estimate"]["PEP"] == result.methods["forward"]["PEP"]
    assert "Past returns are not used for 'PEP', because the fit failed" in words(result)


def test_a_history_leaves_by_date_alone():
    result = cost_of_equity(ACCOUNTS, history=one_regime(RETURNS), **YIELDS)
    assert_allclose(result.by_date, cost_of_equity(ACCOUNTS, **YIELDS).by_date)


def test_the_past_yield_is_the_mean_of_a_series_over_the_history():
    months = pd.date_range("1980-01-31", "2021-12-31", freq="ME")
    yields = pd.Series(np.linspace(0.09, 0.015, len(months)), months)
    result = cost_of_equity(ACCOUNTS, history=one_regime(RETURNS), riskless=yields)
    past = yields[RETURNS.index[0] : RETURNS.index[-1]].mean()
    expected = np.exp(4 * RETURNS.mean()) * 1.015 / (1 + past) - 1
    assert_allclose(result.methods["history"], expected, atol=1e-5)


@pytest.mark.parametrize("riskless", [0.015, pd.Series(0.015, RETURNS.index[-20:])])
def test_without_a_past_yield_todays_stands_in_with_a_warning(riskless):
    with pytest.warns(DataWarning, match="today's 1.50% stands in"):
        result = cost_of_equity(ACCOUNTS, history=one_regime(RETURNS), riskless=riskless)
    assert_allclose(result.methods["history"], np.expm1(4 * RETURNS.mean()))


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (RETURNS.set_axis(RETURNS.index + pd.DateOffset(years=3)), "past the price"),
        (0.05 + RETURNS / 10, "contradicts the forward rate"),
        (RETURNS.rename(columns={"PEP": "Pepsi"}), "no results for 'PEP'.*'Pepsi'"),
    ],
)
def test_a_history_that_does_not_fit_gets_a_warning(returns, message):
    with pytest.warns(DataWarning, match=message):
        cost_of_equity(ACCOUNTS, history=one_regime(returns), **YIELDS)


def test_what_is_not_a_history_is_refused():
    model = DDMMarkovSwitchingVAR(RETURNS, k_regimes=1)
    for history in model, model.fit().required_return(), 0.1, cost_of_equity(riskless=0.04):
        with pytest.raises(InputError, match="must be fitted results"):
            cost_of_equity(ACCOUNTS, history=history, **YIELDS)
    with pytest.raises(InputError, match="matched by name"):
        cost_of_equity(ACCOUNTS, history=one_regime(RETURNS.add_suffix(".N")), **YIELDS)
