import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.api import VAR

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError, IdentificationWarning, InputError
from tests.switching.oracles import quarterly


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def test_one_wild_value_is_a_one_point_regime():
    y = noise(200)
    y[77] = 1000
    with pytest.warns(IdentificationWarning, match=r"only 1\.0 observation"):
        results = DDMMarkovSwitchingVAR(y).fit()
    assert_allclose(results.regime_means, [1000, np.delete(y, 77).mean()], rtol=1e-6)
    assert np.isfinite(results.llf)


@pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")
@pytest.mark.parametrize("garch", [{}, {"arch": 1, "garch": 1}])
@pytest.mark.parametrize("seed", range(4))
def test_repeated_values_never_give_a_collapsed_variance(seed, garch):
    y = noise(200, seed)
    y[60:100] = 0.3
    try:
        results = DDMMarkovSwitchingVAR(y, switching_variance=True, **garch).fit()
    except EstimationError as error:
        outcome = "collapsed" in str(error)
    else:
        outcome = results.covariances.min() > 1e-3 and results.mle_retvals["converged"]
    assert outcome


@pytest.mark.parametrize("seed", range(3))
def test_five_regimes_on_white_noise(seed):
    with pytest.warns(IdentificationWarning, match="thin"):
        results = DDMMarkovSwitchingVAR(noise(100, seed), 5).fit()
    assert np.isfinite(results.params).all()


def test_random_walks_as_economic_variables(returns):
    steps = np.random.default_rng(1).normal(0.01, 0.01, (len(returns), 2))
    walks = pd.DataFrame(9 + steps.cumsum(axis=0), returns.index, ["gdp", "cpi"])
    results = DDMMarkovSwitchingVAR(returns["PEP"], 1, 1, economic=walks).fit()
    peer = VAR(np.column_stack([returns["PEP"], walks])).fit(1)
    assert_allclose(results.llf, peer.llf)
    assert list(results.required_return(horizon=4).index) == ["PEP"]
    explosive = walks * 1.03 ** np.arange(len(walks))[:, None]
    with pytest.raises(EstimationError, match="no long run"):
        DDMMarkovSwitchingVAR(returns["PEP"], 1, 1, economic=explosive).fit().required_return()


@pytest.mark.parametrize("factor", [1e-4, 1e3, 1e6])
@pytest.mark.parametrize("options", [{"order": 1}, {"k_regimes": 1, "arch": 1}], ids=str)
def test_units_change_only_the_units(returns, factor, options):
    base, scaled = (
        DDMMarkovSwitchingVAR(returns["JPM"] * f, switching_variance=True, **options).fit()
        for f in (1, factor)
    )
    powers = [{"con": 1, "sig": 2, "ome": 2}.get(name[:3], 0) for name in base.params.index]
    assert_allclose(scaled.params / factor ** np.array(powers), base.params, rtol=1e-3, atol=1e-6)
    assert_allclose(scaled.bse / factor ** np.array(powers), base.bse, rtol=1e-3)
    assert_allclose(scaled.llf + base.nobs * np.log(factor), base.llf)


def test_one_column_in_other_units(returns):
    base, scaled = (
        DDMMarkovSwitchingVAR(
            returns["JNJ"],
            2,
            1,
            economic=returns["JPM"] * f,
            switching_ar=False,
            switching_variance=True,
        ).fit()
        for f in (1, 100)
    )
    assert_allclose(scaled.forecast(3), base.forecast(3) * [1, 100], rtol=1e-4)
    assert_allclose(scaled.required_return("arithmetic"), base.required_return("arithmetic"), 1e-3)


@pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")
@pytest.mark.parametrize("options", [{}, {"initialization": "steady-state"}, {"arch": 1}], ids=str)
def test_the_iteration_cap_is_not_convergence(returns, options):
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        results = DDMMarkovSwitchingVAR(returns["JNJ"], 3, **options).fit(maxiter=2)
    assert results.mle_retvals["converged"] is False
    assert results.mle_retvals["iterations"] == 2


def test_where_only_the_variance_switches_regimes_go_from_calm_to_volatile(returns):
    model = DDMMarkovSwitchingVAR(returns["JPM"], switching_trend=False, switching_variance=True)
    for seed in range(5):
        assert np.diff(model.fit(rng=seed).covariances.ravel()) > 0


def test_the_same_call_gives_the_same_result(returns):
    first, second = (DDMMarkovSwitchingVAR(returns["PEP"], 2, 1).fit() for _ in range(2))
    assert first.params.equals(second.params)
    assert first.get_forecast(3).conf_int().equals(second.get_forecast(3).conf_int())


def test_progress_bar(returns, capsys):
    DDMMarkovSwitchingVAR(returns["PEP"]).fit()
    assert capsys.readouterr().err == ""
    DDMMarkovSwitchingVAR(returns["PEP"]).fit(progress=True)
    assert "100%" in capsys.readouterr().err


def test_select_compares_on_a_common_sample(returns):
    y = returns["JPM"]
    table = DDMMarkovSwitchingVAR.select(y, (1, 2), (0, 2), switching_variance=True)
    assert (table["nobs"] == len(y) - 2).all()
    direct = DDMMarkovSwitchingVAR(y.iloc[2:], switching_variance=True).fit()
    assert_allclose(
        table.loc[(2, 0), ["llf", "aic", "bic"]].tolist(), [direct.llf, direct.aic, direct.bic]
    )
    assert table["bic"].idxmin() == (2, 0)


@pytest.mark.parametrize(
    ("endog", "options", "cause"),
    [
        (np.zeros((5, 2, 2)), {}, "one or two dimensions"),
        ([], {}, "empty"),
        (noise(4), {"k_regimes": 3}, "Too few rows"),
        (noise((60, 20)), {"k_regimes": 1, "order": 4}, "ConjugateBVAR"),
        (noise(50), {"order": 50}, "too few for order"),
        (noise(5000), {"k_regimes": 21}, "limit of 20"),
        (noise(50), {"k_regimes": 0}, "k_regimes"),
        (noise(50), {"order": 1.5}, "order"),
        (noise(50), {"garch": 1}, "needs arch"),
        (noise(50), {"switching_trend": False}, "Nothing differs"),
        (noise(50), {"switching_ar": [True, False]}, "switching_ar"),
        (noise(50), {"initialization": "known"}, "initialization"),
        (quarterly(0.9 ** np.arange(30)), {"order": 1}, "'A' follows exactly"),
    ],
)
def test_bad_models_are_refused(endog, options, cause):
    with pytest.raises(InputError, match=cause):
        DDMMarkovSwitchingVAR(endog, **options).fit()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "nm"}, "method"),
        ({"cov_type": "HC0"}, "cov_type"),
        ({"tol": -1}, "tol"),
        ({"start_params": [1, 2]}, "6 finite numbers"),
        ({"rng": "a"}, "rng"),
        ({"search_reps": 10**9}, "4 GB"),
    ],
)
def test_bad_fit_arguments_are_refused(returns, options, cause):
    with pytest.raises(InputError, match=cause):
        DDMMarkovSwitchingVAR(returns["PEP"]).fit(**options)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(6))
def test_rounding_over_a_long_series_leaves_valid_probabilities(seed):
    y = np.random.default_rng(seed).standard_t(3, 30_000)
    y[0] = 6  # so that the first regime is all but certain
    model = DDMMarkovSwitchingVAR(y, 3, switching_variance=True)
    results = model.fit(search_reps=0, maxiter=25, tol=0)
    assert results.initial_probabilities.between(0, 1).all()
    assert model.loglike(results.params) == results.llf


def test_a_forecast_too_large_for_its_regimes_is_refused():
    model = DDMMarkovSwitchingVAR(noise(2000), 20)
    results = model.smooth(model.start_params)
    for work in (results.forecast, results.get_forecast, results.simulate):
        with pytest.raises(InputError, match="4 GB"):
            work(10**7)
    with pytest.raises(InputError, match="4 GB"):
        results.required_return(annualize=False, horizon=10**7)
