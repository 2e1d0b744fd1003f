"""Transition probabilities that move with `exog_tvtp`, against statsmodels and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.api import MarkovRegression

from rrr_sm import DataWarning, DDMMarkovSwitchingVAR, IdentificationWarning, InputError
from tests.switching import oracles
from tests.switching.test_outlook import assert_mean

COEFS = np.array([[2.0, -1.0], [-1.0, -0.8]])


def simulated(rows, seed=0):
    """Quarterly returns whose chance of moving to regime 0 is expit(COEFS[regime] @ (1, z))."""
    rng, regimes = np.random.default_rng(seed), [0]
    z = rng.normal(size=rows)
    for value in z[1:]:
        regimes.append(int(rng.random() > special.expit(COEFS[regimes[-1]] @ [1, value])))
    y = np.array([0.06, -0.06])[regimes] + rng.normal(0, 0.03, rows)
    return oracles.quarterly(y).to_frame().assign(z=z)


@pytest.fixture(scope="module")
def data():
    return simulated(240)


@pytest.fixture(scope="module")
def fitted(data):
    return DDMMarkovSwitchingVAR(data["A"], exog_tvtp=data["z"]).fit()


def test_the_federal_funds_rate_equals_statsmodels():
    series = pytest.importorskip("statsmodels.tsa.regime_switching.tests.test_markov_regression")
    y, gap = np.array(series.fedfunds[4:]), np.array(series.ogap[4:])
    z = np.column_stack([np.ones(len(gap)), gap])
    results = DDMMarkovSwitchingVAR(y, exog_tvtp=gap, initialization="steady-state").fit()
    assert_allclose(results.llf, -497.5953, atol=1e-4)
    peer = MarkovRegression(y, 2, exog_tvtp=z).smooth(results.params.to_numpy(), cov_type="approx")
    assert_allclose(results.llf, peer.llf, rtol=1e-12)
    assert_allclose(results.bse, peer.bse, rtol=1e-3)
    assert_allclose(results.regime_transition, peer.regime_transition, atol=1e-12)
    smoothed = results.smoothed_marginal_probabilities
    assert_allclose(smoothed, peer.smoothed_marginal_probabilities, atol=1e-10)
    own_constant = DDMMarkovSwitchingVAR(y, exog_tvtp=z, initialization="steady-state")
    assert_allclose(own_constant.loglike(results.params.to_numpy()), results.llf)


def test_simulated_parameters_are_recovered():
    data = simulated(3000)
    model = DDMMarkovSwitchingVAR(data["A"].to_numpy(), exog_tvtp=data["z"].to_numpy())
    results, truth = model.fit(), model.make_params([0.06, -0.06], 0.03**2, transition_coefs=COEFS)
    assert (((results.params - truth) / results.bse).drop("initial[0]").abs() < 3.5).all()
    assert_allclose(results.params[:4], COEFS.T.ravel(), atol=0.3)


def test_the_matrices_by_date_and_their_mean(data, fitted):
    names = ["p[0->0].const", "p[1->0].const", "p[0->0].z", "p[1->0].z"]
    assert list(fitted.params.index[:4]) == names
    matrices = fitted.transition_matrices
    staying = special.expit(fitted.params[names[0]] + fitted.params[names[2]] * data["z"])
    pd.testing.assert_series_equal(matrices[0, 0], staying, check_names=False)
    assert_allclose(matrices.mean().unstack(), fitted.transition_matrix)
    shares = np.linalg.matrix_power(fitted.transition_matrix, 999)[0]
    assert_allclose(fitted.required_return("log", False)["estimate"], shares @ fitted.regime_means)
    assert "move with exog_tvtp" in fitted.summary().as_text()
    fixed = DDMMarkovSwitchingVAR(data["A"]).fit()
    assert_allclose(fixed.transition_matrices.iloc[7].unstack(), fixed.transition_matrix)
    assert fitted.llf > fixed.llf


def test_units_and_levels_change_nothing(data, fitted):
    moved = DDMMarkovSwitchingVAR(data["A"], exog_tvtp=3e9 - 1e6 * data["z"]).fit()
    assert_allclose(moved.llf, fitted.llf, atol=1e-7)
    assert_allclose(moved.required_return(), fitted.required_return(), rtol=1e-4)


def test_a_full_set_of_dummies_holds_the_constant(data):
    dummies = pd.get_dummies(data["z"] > 0, prefix="high", dtype=float)
    both, one = (
        DDMMarkovSwitchingVAR(data["A"], exog_tvtp=z) for z in (dummies, dummies.iloc[:, 0])
    )
    assert both.k_params == one.k_params
    assert_allclose(both.fit().llf, one.fit().llf)


@pytest.mark.filterwarnings("ignore:.*look like prices:rrr_sm.DataWarning")
@pytest.mark.parametrize(
    "options",
    [{"k": 3}, {"n": 2, "order": 1}, {"arch": 1, "garch": 1, "distribution": "t"}],
    ids=str,
)
def test_forecasts_follow_the_future_values(options):
    model, params, case = oracles.random_case(1, 40, n_tvtp=1, **options)
    results, draws, z = model.smooth(params, "none"), 100_000, [[6.0], [-5.0], [2.0], [-8.0]]
    last = results.filtered_marginal_probabilities.iloc[-1].to_numpy()
    theirs = oracles.continue_sample(case, last, 4, draws, np.random.default_rng(2), exog_tvtp=z)
    ours = results.simulate(4, repetitions=draws, rng=3, exog_tvtp=z).to_numpy()
    forecast = results.get_forecast(4, exog_tvtp=z)
    for paths in (theirs, np.moveaxis(ours.reshape(4, -1, draws), -1, 0)):
        assert_mean(paths, forecast.predicted_mean)
        assert_mean((paths - paths.mean(axis=0)) ** 2, forecast.se_mean**2)
        assert np.abs((paths < forecast.quantile(0.1).to_numpy()).mean(axis=0) - 0.1).max() < 0.005
    regimes = last @ np.linalg.multi_dot(oracles.logit(case, z))
    assert_allclose(forecast.regime_probabilities.iloc[-1], regimes)
    assert_allclose(results.forecast(4, exog_tvtp=z), forecast.predicted_mean)
    assert_allclose(results.predict(40, 43, exog_tvtp=z), forecast.predicted_mean)
    assert_mean(theirs.mean(axis=1), results.required_return("log", False, 4, exog_tvtp=z).estimate)
    simple = results.forecast(4, simple=True, exog_tvtp=z)
    assert_allclose(results.return_moments(exog_tvtp=z[:1])[0], simple.iloc[0])


def test_one_row_is_held_for_ever(fitted):
    to_first = special.expit(fitted.params.to_numpy()[:4].reshape(2, 2).T @ [1, -0.5])
    share = to_first[1] / (1 - to_first[0] + to_first[1])
    rate = fitted.required_return("log", False, exog_tvtp={"z": -0.5})["estimate"]
    assert_allclose(rate, fitted.regime_means @ [share, 1 - share])


@pytest.mark.parametrize(
    "given", [{"exog_tvtp": [0.3]}, {"horizon": 2, "exog_tvtp": [1.0, -2.0]}], ids=str
)
def test_the_rates_error_is_the_delta_methods(fitted, given):
    def rate(params):
        inside = pd.concat([pd.Series(params, free.index), fitted.params[["initial[0]"]]])
        return fitted.model.smooth(inside, "none").required_return("log", **given).iloc[0, 0]

    free = fitted.params.drop("initial[0]")
    slope = approx_fprime(free.to_numpy(), rate, 1e-6, centered=True).ravel()
    expected = np.sqrt(slope @ fitted.cov_params().loc[free.index, free.index] @ slope)
    assert_allclose(fitted.required_return("log", **given)["std_err"], expected, rtol=1e-4)


@pytest.mark.parametrize("persistence", [0.0, 0.8])
def test_the_long_runs_error_counts_the_variance_and_bias_of_the_mean_matrix(persistence):
    rng, rows = np.random.default_rng(0), 3000
    samples = signal.lfilter([1], [1, -persistence], rng.normal(size=(400, rows)))
    to_first = special.expit(COEFS[:, 0] + samples[..., None] * COEFS[:, 1]).mean(axis=1)
    shares = to_first[:, 1] / (1 - to_first[:, 0] + to_first[:, 1])
    regimes = [0]
    for z in samples[0, 1:]:
        regimes.append(int(rng.random() > special.expit(COEFS[regimes[-1]] @ [1, z])))
    y = 0.06 - 0.12 * np.array(regimes) + rng.normal(0, 0.03, rows)
    model = DDMMarkovSwitchingVAR(y, exog_tvtp=samples[0], initialization="steady-state")
    results = model.smooth(model.make_params([0.06, -0.06], 0.03**2, transition_coefs=COEFS))

    def rate(params):
        return model.smooth(params, "none").required_return("log", False).iloc[0, 0]

    slope = approx_fprime(results.params.to_numpy(), rate, 1e-6, centered=True).ravel()
    variance = results.required_return("log", False)["std_err"] ** 2
    added = np.sqrt(variance - slope @ results.cov_params() @ slope)
    left = np.array(regimes[:-1])
    used = [
        special.expit(COEFS[i, 0] + COEFS[i, 1] * samples[0, 1:][left == i]).mean() for i in (0, 1)
    ]
    bias = shares[0] - used[1] / (1 - used[0] + used[1])
    assert_allclose(added, 0.12 * np.hypot(shares.std(), bias), rtol=0.15)


def test_responses_move_by_the_mean_matrix():
    model, params, case = oracles.random_case(0, 60, order=1, n_tvtp=1)
    results, slopes = model.smooth(params, "none"), case["coefs"][:, 0, 1]
    last, mean = results.filtered_marginal_probabilities.iloc[-1], case["matrices"].mean(axis=0)
    expected = [(last @ np.linalg.matrix_power(mean * slopes, h)).sum() for h in range(4)]
    assert_allclose(results.irf(3, orth=False).irfs.ravel(), expected)


def test_future_values_are_needed_and_matched_by_date(data, fitted):
    for call in (fitted.forecast, fitted.get_forecast, fitted.simulate):
        with pytest.raises(InputError, match=r"exog_tvtp must have shape \(2, 1\)"):
            call(2)
    with pytest.warns(DataWarning, match="exog_tvtp was not given"):
        fitted.return_moments()
    z = pd.Series([1.0, -1.0], pd.period_range(data.index[-1] + 1, periods=2))
    assert_allclose(fitted.forecast(2, exog_tvtp=z[::-1]), fitted.forecast(2, exog_tvtp=[1, -1]))
    with pytest.raises(InputError, match="exog_tvtp"):
        fitted.forecast(2, exog_tvtp=z.set_axis(z.index + 1))
    with pytest.raises(InputError, match="after the sample"):
        fitted.predict(exog_tvtp=z)
    with pytest.raises(InputError, match="has none"):
        DDMMarkovSwitchingVAR(data["A"], 1).fit().forecast(2, exog_tvtp=z)


def test_a_formula_names_the_column_and_append_extends_it(data):
    def model(rows):
        return DDMMarkovSwitchingVAR.from_formula("A ~ z", rows, exog_tvtp="z", order=1)

    early, later = model(data[:200]).fit(), data[200:]
    longer = early.append(later["A"], exog=later, exog_tvtp=later["z"])
    assert_allclose(longer.llf, model(data).loglike(early.params))
    assert_allclose(longer.bse, early.bse)
    refitted = early.append(later["A"], later, exog_tvtp=later["z"], refit=True)
    assert_allclose(refitted.llf, model(data).fit().llf)
    with pytest.raises(InputError, match="needs the new rows of exog_tvtp"):
        early.append(later["A"], later)


def test_missing_values_are_trimmed_at_the_ends_and_gaps_inside(data, fitted):
    lagged = DDMMarkovSwitchingVAR(data["A"], exog_tvtp=data["z"].shift())
    assert lagged.smooth(fitted.params).fittedvalues.index.equals(data.index[1:])
    z, y = data["z"].copy(), data["A"].copy()
    z.iloc[50] = y.iloc[50] = np.nan
    with pytest.warns(DataWarning, match="exog_tvtp is missing in 1 row"):
        model = DDMMarkovSwitchingVAR(data["A"], exog_tvtp=z)
    with pytest.warns(DataWarning, match="incomplete"):
        same = DDMMarkovSwitchingVAR(y, exog_tvtp=z.ffill())
    assert_allclose(model.loglike(fitted.params), same.loglike(fitted.params))
    with pytest.raises(InputError, match=r"exog_tvtp.*is missing"):
        DDMMarkovSwitchingVAR(data["A"], exog_tvtp=z, missing="raise")


def test_select_and_the_regime_test_compare_the_same_rows(data):
    y, z = data["A"], data["z"].shift(3)
    table = DDMMarkovSwitchingVAR.select(y, (1, 2), 0, exog_tvtp=z)
    results = DDMMarkovSwitchingVAR(y, exog_tvtp=z).fit()
    assert_allclose(table["llf"], [DDMMarkovSwitchingVAR(y[3:], 1).fit().llf, results.llf])
    assert_allclose(results.test_regimes(2).statistic, 2 * table["llf"].diff().iloc[1])


def test_a_threshold_that_decides_the_regime_is_reported(data):
    y = np.where(data["z"] > 0, 0.08, -0.04) + np.random.default_rng(0).normal(0, 0.01, len(data))
    with pytest.warns(IdentificationWarning, match="no finite best value"):
        results = DDMMarkovSwitchingVAR(y, exog_tvtp=data["z"].to_numpy()).fit()
    assert results.mle_retvals["converged"]
    assert results.bse[:4].isna().all()
    assert_allclose(results.most_likely_regimes, data["z"] <= 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k_regimes": 1, "exog_tvtp": np.arange(240)}, "two or more"),
        ({"exog_tvtp": np.arange(239)}, "exog_tvtp has 239 rows"),
        ({"exog_tvtp": np.zeros(240)}, "exog_tvtp.*zero in every row"),
        ({"exog_tvtp": np.outer(np.arange(240), [1, 2])}, "exog_tvtp.*collinear"),
        ({"exog_tvtp": np.r_[np.inf, np.arange(239)]}, "exog_tvtp"),
        ({"exog_tvtp": np.full(240, np.nan)}, "exog_tvtp"),
    ],
)
def test_unusable_variables_are_refused(data, options, cause):
    with pytest.raises(InputError, match=cause):
        DDMMarkovSwitchingVAR(data["A"], **options)
