"""The warning of a long-run rate that no share keeps up."""

import numpy as np
import pandas as pd
import pytest

from rrr_sm import ConjugateBVAR, DataWarning, DDMMarkovSwitchingVAR, IdentificationWarning


def growing(*rates):
    """Five years of monthly log returns that compound to exactly these yearly rates."""
    noise = np.random.default_rng(0).normal(0, 0.02, (60, len(rates)))
    values = noise - noise.mean(axis=0) + np.log1p(rates) / 12
    months = pd.period_range("2015-01", periods=60, freq="M")
    return pd.DataFrame(values, months, list("ABCDEFGH")[: len(rates)])


@pytest.fixture(params=["switching", "bayes"])
def fit(request):
    if request.param == "bayes":
        return lambda y, **options: ConjugateBVAR(y, 0, **options).fit()
    return lambda y, **options: DDMMarkovSwitchingVAR(y, 1, **options).fit()


@pytest.mark.parametrize("kind", ["geometric", "log"])
def test_only_the_extreme_companies_are_named(fit, kind):
    with pytest.warns(IdentificationWarning) as caught:
        fit(growing(0.59, 0.61, -0.29, -0.31)).required_return(kind)
    (message,) = (str(warning.message) for warning in caught)
    assert "rate of B (61.00%), D (-31.00%) is not" in message
    assert "5.0 years" in message
    assert "cost_of_equity" in message


def test_a_long_list_is_cut_and_counted(fit):
    with pytest.warns(IdentificationWarning, match=r"E \(80.00%\) and 3 more"):
        fit(growing(*[0.8] * 8)).required_return()


def test_a_rate_per_period_is_judged_by_the_year(fit):
    results = fit(growing(0.8))
    with pytest.warns(IdentificationWarning, match=r"80.00%"):
        results.required_return(annualize=False)
    results.required_return("log", annualize=False)  # a coefficient, and no rate to act on
    fit(growing(0.8).to_numpy()).required_return(annualize=False)  # the year is unknown


def test_the_summary_keeps_the_warning(fit):
    with pytest.warns(IdentificationWarning):
        text = fit(growing(0.8)).summary().as_text()
    assert "is not one that investors require" in " ".join(text.split())


def test_assumed_regressors_are_named_as_a_cause(fit):
    y = growing(0.1, 0.1)
    results = fit(y["A"] + y["B"], exog=y["B"])
    results.required_return()
    with pytest.warns(IdentificationWarning, match="assumed for exog"):
        results.required_return(exog=[0.2])


def test_a_known_cause_is_given_alone(fit):
    with pytest.warns(DataWarning, match="in percent") as caught:
        fit(100 * growing(0.1)).required_return()
    assert len(caught) == 1


def test_a_horizon_of_five_years_counts_as_a_long_run(fit):
    results = fit(growing(0.8))
    results.required_return(horizon=59)
    with pytest.warns(IdentificationWarning, match="is not one that investors require"):
        results.required_return(horizon=60)
