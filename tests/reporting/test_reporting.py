"""Summaries, tests, plots and everything inherited from statsmodels."""

import csv
import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from rrr_sm import DDMMarkovSwitchingVAR, EstimationError, InputError

NAMES = ["<b>A&B</b>", "50%_x", "$x^$", "=1+1"]


@pytest.fixture
def results(returns):
    return DDMMarkovSwitchingVAR(returns["PEP"], 3).fit()


@pytest.fixture
def oddly_named(panel):
    data = panel[["JNJ", "PEP", "JPM"]].assign(x=panel["x"] / 50).set_axis(NAMES, axis=1)
    yield DDMMarkovSwitchingVAR(data, switching_variance=True).fit()
    plt.close("all")


def test_every_inherited_method_works_or_says_why_not(results, returns, tmp_path):
    model, params, path = results.model, results.params, tmp_path / "saved"
    of_model = {
        "endog_names": lambda: model.endog_names == "PEP",
        "exog_names": lambda: model.exog_names == ["const"],
        "fit": lambda: model.fit().llf == results.llf,
        "from_formula": lambda: model.from_formula("PEP ~ 1", returns).nobs == 127,
        "hessian": lambda: model.hessian(params)[7, 7] < 0,
        "information": lambda: model.information(params)[7, 7] > 0,
        "initialize": lambda: model.initialize() is None,
        "loglike": lambda: model.loglike(params) == results.llf,
        "predict": lambda: model.predict(params).equals(results.fittedvalues),
        "score": lambda: abs(model.score(params)[7]) < 0.1,
    }
    z = params["const[1]"] / results.bse["const[1]"]
    of_results = {
        "bse": lambda: results.bse["const[1]"] > 0,
        "conf_int": lambda: results.conf_int().loc["const[1]", 0] < params["const[1]"],
        "cov_params": lambda: np.isclose(results.cov_params(column=7), results.bse.iloc[7] ** 2),
        "f_test": lambda: np.isclose(results.f_test("const[1] = 0").fvalue, z**2),
        "initialize": lambda: results.initialize(model, params) is None,
        "llf": lambda: results.llf > 141,
        "save": lambda: results.save(path) is None,
        "load": lambda: results.load(path).llf == results.llf,
        "normalized_cov_params": lambda: results.normalized_cov_params.shape == (12, 12),
        "predict": lambda: len(results.predict()) == 127,
        "pvalues": lambda: np.isclose(results.pvalues["const[1]"], 2 * stats.norm.sf(z), atol=0),
        "summary": lambda: isinstance(results.summary(), Summary),
        "t_test": lambda: np.isclose(results.t_test("const[1] = 0").tvalue.item(), z),
        "tvalues": lambda: results.tvalues["const[1]"] == z,
        "use_t": lambda: results.use_t is False,
        "wald_test": lambda: np.isclose(results.wald_test(np.eye(12)[7]).statistic, z**2),
        "wald_test_terms": lambda: results.wald_test_terms().table["df_constraint"].item() == 3,
    }
    refused = {"remove_data", "t_test_pairwise"}
    for parent, calls in ((LikelihoodModel, of_model), (LikelihoodModelResults, of_results)):
        assert {name for name in dir(parent) if name[0] != "_"} - refused == set(calls)
        assert [name for name, call in calls.items() if not call()] == []
    for name in refused:
        with pytest.raises(NotImplementedError, match="does not apply, because"):
            getattr(results, name)()


def test_wald_test_by_hand(results):
    names = ["const[0]", "const[2]", "sigma2"]
    gap = results.params[names] - [0.2, -0.2, 0.004]
    expected = gap @ np.linalg.solve(results.cov_params().loc[names, names], gap)
    test = results.wald_test("const[0] = 0.2, const[2] = -0.2, sigma2 = 0.004")
    assert_allclose([test.statistic, test.pvalue], [expected, stats.chi2.sf(expected, 3)])
    with pytest.raises(EstimationError, match="boundary"):
        results.t_test("p[0->0] = 0.5")
    with pytest.raises(InputError, match="The parameters are"):
        results.t_test("slope = 0")


def test_the_summary_leads_with_both_rates(results, returns):
    first = results.summary().as_text().split("\n\n")[0]
    for kind in ("geometric", "arithmetic"):
        row = next(line for line in first.splitlines() if kind in line)
        assert row.split()[2:] == [
            f"{value:.2%}" for value in results.required_return(kind).iloc[0]
        ]
    other = DDMMarkovSwitchingVAR(returns["JPM"], 1, 1).fit()
    assert f"{other.params['ar.L1']:.4f}" in summary_col([results, other], stars=True).as_text()


def test_without_a_covariance_there_are_estimates_and_no_errors(returns):
    results = DDMMarkovSwitchingVAR(returns["PEP"], 3).fit(cov_type="none")
    assert results.bse.isna().all()
    assert list(results.required_return().iloc[0].notna()) == [True, False, False, False]
    assert "fixed" not in results.summary().as_text()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_residual_tests_are_statsmodels_own_for_one_regime(returns):
    results = DDMMarkovSwitchingVAR(returns["JPM"], 1, 1).fit()
    columns, residuals = ["statistic", "pvalue"], results.resid
    assert_allclose(results.test_arch(4)[columns].iloc[0], tuple(het_arch(residuals, 4))[:2])
    assert_allclose(results.test_normality()[columns].iloc[0], tuple(stats.jarque_bera(residuals)))
    assert_allclose(
        results.test_serial_correlation(lags=6)[columns], acorr_ljungbox(residuals, [6])
    )


def test_residuals_of_a_true_mixture_are_normal(results):
    y = results.simulate(4000, rng=0).to_numpy()
    assert (
        results.model.__class__(y, 3).smooth(results.params).test_normality()["pvalue"].item()
        > 0.01
    )
    assert DDMMarkovSwitchingVAR(y, 1).fit().test_normality()["pvalue"].item() < 1e-9


def test_names_stay_text_in_summaries(oddly_named):
    summary = oddly_named.summary()
    assert all(name in summary.as_text() for name in NAMES)
    assert "<b>" not in summary._repr_html_()
    assert "&lt;b&gt;A&amp;B&lt;/b&gt;" in summary.as_html()
    assert r"50\%\_x" in summary.as_latex()
    assert "$" not in summary.as_latex().replace(r"\$", "")
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


def test_plots_show_the_numbers_and_keep_names_as_text(oddly_named):
    forecast = oddly_named.get_forecast(6)
    regimes, fan = oddly_named.plot("filtered"), forecast.plot()
    diagnostics = oddly_named.plot_diagnostics("$x^$")
    for figure in (regimes, fan, diagnostics):
        figure.savefig(io.BytesIO(), dpi=30)  # "$x^$" as mathematics would raise here
    assert_allclose(regimes.axes[1].lines[1].get_ydata(), oddly_named.fittedvalues["50%_x"])
    assert len(regimes.axes[-1].collections) == 2
    assert_allclose(fan.axes[3].lines[1].get_ydata(), forecast.predicted_mean["=1+1"])
    assert list(forecast.summary_frame(endog=1)["mean_ci_lower"]) == list(
        forecast.conf_int().iloc[:, 1]
    )


def test_a_missing_extra_is_named(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        results.plot()
