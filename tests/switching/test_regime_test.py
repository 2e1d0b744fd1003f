import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tsa.api import MarkovRegression

from rrr_sm import DDMMarkovSwitchingVAR as Switching
from rrr_sm import EstimationError, IdentificationWarning, InputError, RegimeTest, load


@pytest.fixture
def fits(monkeypatch):
    """Every later fit, with the keywords that it was given."""
    made, fit = [], Switching.fit

    def recording(self, **options):
        made.append((fit(self, **options), options))
        return made[-1][0]

    monkeypatch.setattr(Switching, "fit", recording)
    return made


def test_the_statistic_is_statsmodels_likelihood_ratio(returns):
    y = returns["JPM"].to_numpy()
    results = Switching(y, switching_variance=True, initialization="steady-state").fit()
    two = MarkovRegression(y, 2, switching_variance=True).fit().llf
    one = stats.norm.logpdf(y, y.mean(), y.std()).sum()
    test = results.test_regimes(19)
    assert_allclose(test.statistic, 2 * (two - one), atol=1e-3)
    assert (test.pvalue, test.reps, test.k_regimes) == (1 / 20, 19, 2)


def test_the_pvalue_counts_the_data_and_ties():
    assert RegimeTest(2.0, np.array([1.0, 2.0, 3.0, 0.0]), 2, 0).pvalue == 3 / 5
    assert RegimeTest(1e-9, np.zeros(9), 2, 0).pvalue == 1


def test_simulated_ratios_are_distributed_as_those_of_normal_samples():
    def ratio(y):
        one = stats.norm.logpdf(y, y.mean(), y.std()).sum()
        return 2 * (Switching(y).fit(search_reps=4).llf - one)

    samples = np.random.default_rng(1).standard_normal((80, 60))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IdentificationWarning)
        direct = list(map(ratio, samples))
        results = Switching(5 + 3 * samples[0]).fit(search_reps=4)
    test = results.test_regimes(80)
    assert stats.ks_2samp(test.simulated, direct).pvalue > 0.05
    assert test.pvalue > 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"order": 2, "exog": np.sin(np.arange(127))},
        {"k_regimes": 3, "switching_variance": True},
        {"arch": 1, "garch": 1},
        {"distribution": "t"},
        {"k_regimes": 3, "switching_variance": True, "exog_tvtp": np.sin(np.arange(127) / 5)},
    ],
    ids=" ".join,
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_samples_come_from_the_smaller_fit(returns, fits, options):
    """Only at the parameters that made the data does the score average to zero."""
    returns.iloc[20, 0] = np.nan
    model = Switching(returns[["JNJ", "JPM"]], **options)
    model.fit(search_reps=0, maxiter=4).test_regimes(100)
    null, *samples = (fit for fit, _ in fits[1:] if fit.k_regimes < model.k_regimes)
    scores = np.array([fit.model.score(null.params) for fit in samples])
    free = ~null.params.index.str.startswith("initial")
    assert stats.ttest_1samp(scores[:, free], 0).pvalue.min() > 0.01 / free.sum()
    for fit in samples:
        assert fit.nobs == model.nobs
        assert_array_equal(np.isnan(fit.model.endog), np.isnan(model.endog))
        assert_array_equal(fit.model.exog, model.exog)


def test_the_data_and_every_sample_get_the_same_search(returns, fits):
    Switching(returns["JPM"]).fit(search_reps=7, tol=1e-7).test_regimes(3)
    options = [options for _, options in fits[1:]]
    assert options == [options[0]] * 8
    assert (options[0]["search_reps"], options[0]["tol"]) == (7, 1e-7)


def test_a_start_that_the_samples_lack_does_not_raise_the_statistic(returns):
    model = Switching(returns, 3)
    best = model.fit()
    with pytest.warns(IdentificationWarning, match="larger search_reps"):
        test = model.fit(best.params, search_reps=0).test_regimes(1)
    assert test.statistic < best.test_regimes(1).statistic - 0.01


@pytest.mark.filterwarnings("ignore:1 row")
def test_a_formula_with_a_gap_is_tested_as_its_columns_are(panel, tmp_path):
    panel.iloc[40, panel.columns.get_loc("x")] = np.nan
    results = Switching.from_formula("JPM ~ np.log(x)", panel, order=1).fit()
    plain = Switching(100 * panel["JPM"], order=1, exog=np.log(panel["x"])).fit()
    before = results.summary().as_text()
    test = results.test_regimes(4)
    assert_allclose(test.simulated, plain.test_regimes(4).simulated, atol=1e-3)
    assert results.summary().as_text() == before
    results.save(tmp_path / "fit")
    assert_array_equal(load(tmp_path / "fit").test_regimes(4).simulated, test.simulated)


def test_the_seed_decides_the_samples_and_not_the_statistic(returns, capsys):
    results = Switching(returns["JPM"]).fit()
    first, again, other = (results.test_regimes(3, rng) for rng in (0, 0, 1))
    assert_array_equal(first.simulated, again.simulated)
    assert not np.isin(other.simulated, first.simulated).any()
    assert other.statistic == first.statistic
    assert capsys.readouterr().err == ""
    results.test_regimes(3, progress=True)
    assert "3/3" in capsys.readouterr().err


def test_samples_that_cannot_be_fitted_are_drawn_again(returns, monkeypatch):
    results, fit = Switching(returns["JPM"]).fit(), Switching.fit

    def failing(below):
        def fit_or_fail(self, **options):
            if self.endog[0, 0] != returns["JPM"].iloc[0] and self.endog[0, 0] < below:
                raise EstimationError("A variance collapsed.")
            return fit(self, **options)

        monkeypatch.setattr(Switching, "fit", fit_or_fail)

    failing(below=0)
    with pytest.warns(IdentificationWarning, match="could not be fitted"):
        test = results.test_regimes(15)
    assert test.reps == 15
    assert test.redrawn > 2
    failing(below=np.inf)
    with pytest.raises(EstimationError, match=r"no p-value.*variance collapsed"):
        results.test_regimes(15)


def test_bad_arguments(returns):
    with pytest.raises(InputError, match="k_regimes=2"):
        Switching(returns["JPM"], 1).fit().test_regimes()
    results = Switching(returns["JPM"]).fit()
    for name, value in ("reps", 0), ("reps", 2.5), ("reps", 10**12), ("rng", pd.NA):
        with pytest.raises(InputError, match=name):
            results.test_regimes(**{name: value})
