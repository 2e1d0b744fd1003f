import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy import optimize

from rrr_sm import DataWarning, InputError, optimal_portfolio

NAMES = ["A", "B", "C"]
MEAN = pd.Series([0.03, 0.005, 0.04], NAMES)
COVARIANCE = pd.DataFrame(
    [[0.007, 0.003, 0.002], [0.003, 0.008, 0.005], [0.002, 0.005, 0.03]], NAMES, NAMES
)


def solve(**changes):
    arguments = {"mean": MEAN, "covariance": COVARIANCE, "risk_aversion": 3, "liability_rate": 0.01}
    return optimal_portfolio(**arguments | changes)


def market(n, seed):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.03, 0.04, (n, 3))
    return rng.normal(0.02, 0.02, n), loadings @ loadings.T + np.diag(rng.uniform(1e-4, 1e-2, n))


def utility(weights, mean, covariance):
    return weights @ mean + (1 - weights.sum()) * 0.01 - 1.5 * weights @ covariance @ weights


def best_over_all_faces(mean, covariance, bounds, repayment_bounds):
    """The best feasible point among the optima for every choice of binding bounds."""
    n = len(mean)
    rows = np.vstack([np.eye(n), -np.ones(n)])
    ends = np.array([*[bounds] * n, np.subtract(repayment_bounds, 1)])
    candidates = []
    for held in itertools.product(*([np.nan, *pair[np.isfinite(pair)]] for pair in ends)):
        binds = ~np.isnan(held)
        if binds.all():
            continue
        system = np.block(
            [[3 * covariance, rows[binds].T], [rows[binds], np.zeros((binds.sum(),) * 2)]]
        )
        weights = np.linalg.solve(system, np.r_[mean - 0.01, np.array(held)[binds]])[:n]
        if ((rows @ weights >= ends[:, 0] - 1e-12) & (rows @ weights <= ends[:, 1] + 1e-12)).all():
            candidates.append(weights)
    return max(candidates, key=lambda weights: utility(weights, mean, covariance))


def test_one_share_worked_by_hand():
    found = optimal_portfolio(0.03, 0.01, 4, 0.01)
    assert_allclose(found.weights, [0.5])
    assert_allclose(
        [found.debt_repayment, found.expected_return, found.volatility], [0.5, 0.02, 0.05]
    )


def test_the_closed_form_is_the_numerical_maximum():
    best = optimize.minimize(
        lambda x: -utility(x, MEAN.values, COVARIANCE.values),
        np.zeros(3),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-15},
    )
    found = solve()
    assert_allclose(found.weights, best.x, atol=1e-6)
    assert found.debt_repayment == pytest.approx(1 - found.weights.sum())
    assert found.expected_return - 1.5 * found.volatility**2 == pytest.approx(-best.fun)


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf), (0, 0.25), (-0.2, 0.5)])
@pytest.mark.parametrize("repayment", [(-np.inf, np.inf), (0, 0), (0, 1), (0.5, 0.7)])
def test_bounded_weights_equal_an_exhaustive_search(bounds, repayment):
    for seed in range(4):
        mean, covariance = market(4, seed)
        found = solve(mean=mean, covariance=covariance, bounds=bounds, repayment_bounds=repayment)
        expected = best_over_all_faces(mean, covariance, bounds, repayment)
        assert_allclose(found.weights, expected, atol=1e-10)


@pytest.mark.parametrize("aversion", [1e-4, 3, 1e4])
@pytest.mark.parametrize("repayment", [(-np.inf, np.inf), (0, 0), (0, np.inf), (-np.inf, 0.2)])
def test_optimality_conditions_hold_for_many_shares(aversion, repayment):
    mean, covariance = market(60, 0)
    rng = np.random.default_rng(1)
    lower, upper = rng.choice([0, -0.05, 0.02], 60), rng.choice([0.02, 0.1, np.inf], 60)
    found = optimal_portfolio(
        mean, covariance, aversion, 0.01, bounds=(lower, upper), repayment_bounds=repayment
    )
    held = np.r_[found.weights, found.debt_repayment]
    lower, upper = np.r_[lower, repayment[0]], np.r_[upper, repayment[1]]
    assert ((lower <= held) & (held <= upper)).all()
    assert held.sum() == pytest.approx(1, abs=1e-10)
    # No use of cash that can grow may pay more at the margin than one that can shrink.
    marginal = np.r_[mean - aversion * covariance @ held[:-1], 0.01]
    assert marginal[held < upper].max() <= marginal[held > lower].min() + 1e-10


def test_nearly_singular_covariances_are_solved():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        loadings = rng.normal(0, 0.1, (30, 3))
        mean, covariance = rng.normal(0.02, 0.02, 30), loadings @ loadings.T + 1e-8 * np.eye(30)
        weights = optimal_portfolio(mean, covariance, 1000, 0.01, bounds=(0, 0.5)).weights.values
        marginal = mean - 0.01 - 1000 * covariance @ weights
        assert (marginal[weights < 0.5] < 1e-10).all()
        assert (marginal[weights > 0] > -1e-10).all()


@pytest.mark.parametrize("bounds", [None, (0, None)])
def test_dearer_debt_means_less_borrowing(bounds):
    rates = [-0.01, 0, 0.01, 0.02, 0.03]
    repayments = [solve(liability_rate=rate, bounds=bounds).debt_repayment for rate in rates]
    assert repayments[0] < 0 < repayments[-1]
    assert (np.diff(repayments) > 0).all()


def test_bounds_that_leave_one_choice():
    assert_allclose(solve(bounds=(0, 1 / 3), repayment_bounds=(0, 0)).weights, [1 / 3] * 3)
    assert_allclose(solve(bounds=(0, None), repayment_bounds=(1, None)).weights, [0] * 3)
    assert solve(bounds=(0.1, 0.1)).debt_repayment == pytest.approx(0.7)


def test_everything_is_matched_by_label():
    expected = solve(bounds=([0, -np.inf, 0.3], np.array([0.5, 1, 2])))
    found = solve(
        covariance=COVARIANCE.iloc[[2, 0, 1], ::-1],
        bounds=({"C": 0.3, "B": None, "A": 0}, pd.Series({"B": 1, "C": 2, "A": 0.5})),
    )
    assert_series_equal(found.weights, expected.weights)
    assert found.weights["A"] == 0.5
    assert_series_equal(
        solve(mean=MEAN.values, covariance=COVARIANCE.iloc[:, ::-1]).weights, solve().weights
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": 100 * MEAN}, "mean is 3 at 'A', which looks like a percentage"),
        ({"liability_rate": 8}, "liability_rate is 8, which looks like a percentage"),
        ({"covariance": 1e4 * COVARIANCE}, "divide it by 10,000"),
        ({"covariance": 0.5 + 0.5 * np.eye(3)}, "correlations"),
    ],
)
def test_wrong_units_are_noticed(changes, message):
    with pytest.warns(DataWarning, match=message):
        solve(**changes)


def recorded(values, **attrs):
    values = pd.Series(values).copy()
    values.attrs = attrs
    return values


def test_an_annual_cost_of_debt_is_noticed():
    with pytest.warns(DataWarning, match="liability_rate comes from an annual"):
        solve(liability_rate=recorded(0.05, period="year"))
    found = solve(liability_rate=recorded(0.01, period="quarter"))
    assert_series_equal(found.weights, solve().weights)


def test_geometric_rates_are_not_expected_returns():
    with pytest.warns(DataWarning, match="geometric"):
        solve(mean=recorded(MEAN, kind="geometric"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"risk_aversion": 0}, "risk_aversion"),
        ({"risk_aversion": -1}, "risk_aversion"),
        ({"risk_aversion": np.nan}, "risk_aversion"),
        ({"liability_rate": np.nan}, "one number"),
        ({"liability_rate": [0.01, 0.02]}, "weighted_rate"),
        ({"mean": MEAN.rename({"C": "D"})}, "only covariance has 'C'; only mean has 'D'"),
        ({"mean": MEAN[:2]}, "only covariance has 'C'"),
        ({"mean": MEAN.rename({"C": "A"})}, "'A' more than once"),
        ({"mean": MEAN.where(MEAN > 0.01)}, "mean is missing at 'B'"),
        ({"mean": recorded(MEAN, kind="log")}, "log rates"),
        (
            {
                "mean": recorded(MEAN, period="quarter"),
                "liability_rate": recorded(0, period="year"),
            },
            "'quarter' in mean and 'year' in liability_rate",
        ),
        ({"covariance": [0.01, 0.02, 0.03]}, r"\(n, n\)"),
        ({"covariance": np.diag([0.01, np.nan, 0.03])}, "covariance is missing"),
        ({"covariance": np.diag([0.01, 0, 0.03])}, "variance is 0 at 'B'"),
        ({"covariance": np.triu(COVARIANCE)}, "symmetric"),
        ({"covariance": COVARIANCE.values[[0, 1, 0]][:, [0, 1, 0]]}, "a mix of 'A', 'C' would"),
        ({"covariance": 0.02 - 0.01 * np.eye(3)}, "not positive definite"),
        ({"bounds": (0.5, 0.2)}, "cannot be met"),
        ({"bounds": (0, 0.2), "repayment_bounds": (0, 0)}, "cannot be met"),
        ({"bounds": (0.4, None), "repayment_bounds": (0, None)}, "cannot be met"),
        ({"repayment_bounds": (1, 0)}, "cannot be met"),
        ({"repayment_bounds": ([0, 0, 0], 1)}, "one number"),
        ({"bounds": (np.inf, None)}, "No weight"),
        ({"bounds": (np.nan, None)}, "give None"),
        ({"bounds": 0}, r"\(lower, upper\)"),
        ({"bounds": [(0, 1), (0, 0.5)]}, r"\(lower, upper\)"),
        ({"bounds": (0, {"A": 1, "B": 1})}, "only mean has 'C'"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve(**changes)


def test_the_summary_says_what_to_do():
    found = optimal_portfolio({"A": 0.05, "B": 0.0}, np.diag([0.01, 0.01]), 2, 0.01)
    rows = [line.split() for line in str(found.summary(cash=50)).splitlines()]
    assert ["A", "buy", "200.00%", "100.00", "5.00%", "10.00%"] in rows
    assert ["B", "sell", "short", "-50.00%", "-25.00", "0.00%", "10.00%"] in rows
    assert ["Debt", "borrow", "-50.00%", "-25.00", "1.00%"] in rows
    assert "150.00% in shares, debt repayment -50.00%" in repr(found)
    text = str(solve(bounds=(0, None), liability_rate=0.05).summary())
    assert "repay debt of 100.00%" in text
    assert text.count("binds") == 3
    assert "Debt costs more than any share" in text


@pytest.mark.parametrize("method", ["summary", "plot"])
def test_cash_must_be_positive(method):
    with pytest.raises(InputError, match="cash"):
        getattr(solve(), method)(cash=-5)


def test_a_portfolio_pickles():
    assert str(pickle.loads(pickle.dumps(solve())).summary()) == str(solve().summary())


@pytest.fixture
def pyplot():
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


def test_names_stay_text(pyplot):
    found = solve(mean=MEAN.set_axis(["<b>A&B</b>", r"$\x$", "=1+1"]), covariance=COVARIANCE.values)
    assert "&lt;b&gt;A&amp;B" in found.summary().as_html()
    assert r"A\&B" in found.summary().as_latex()
    assert "'=1+1" in found.summary().as_csv()
    figure = found.plot()
    figure.canvas.draw()
    assert r"\$\x\$" in [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_the_bars_add_up_to_the_cash(pyplot):
    mean, covariance = market(100, 0)
    for found, n_bars in (solve(), 4), (solve(mean=mean, covariance=covariance), 23):
        widths = [bar.get_width() for bar in found.plot(cash=50).axes[0].patches]
        assert len(widths) == n_bars
        assert widths[0] == pytest.approx(100 * found.weights.max())
        assert widths[-1] == pytest.approx(100 * found.debt_repayment)
        assert sum(widths) == pytest.approx(100)
