"""A file of format 1 must open for ever. Never write it again to make this test pass."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm.io.saving import archive

SAVED = Path(__file__).parents[1] / "saved" / "format1" / "conjugate_bvar.rrr"


def test_a_result_of_format_1_opens_with_its_numbers():
    """The last 40 quarters of "JNJ + PEP ~ center(JPM)", with beliefs of 7% and 8%."""
    result = rrr_sm.load(SAVED)
    params = {
        "JNJ.const": 0.019671088737,
        "PEP.center(JPM)": -0.03567433623,
        "JNJ.L1.PEP": -0.02464257203,
        "cov.JNJ.PEP": 0.001882553256,
    }
    assert isinstance(result.model, rrr_sm.ConjugateBVAR)
    assert (result.nobs, result.posterior.df) == (39, 43)
    assert_allclose(result.params[list(params)], list(params.values()), rtol=1e-8)
    assert_allclose(result.bse[:2], [0.004292496013, 0.004126108611], rtol=1e-8)
    assert result.prior.tightness == 0.07445754866045222
    assert result.prior.expected_return.to_dict() == {"JNJ": 0.07, "PEP": 0.08}
    assert result.log_marginal_likelihood == pytest.approx(94.33500281458, abs=1e-8)
    forecast = result.forecast(1, {"JPM": 0.05})
    assert_allclose(forecast.loc["2022-03-06"], [0.018227596597, 0.021110356596], rtol=1e-8)
    # The rate comes from draws, and NumPy may change its random streams.
    assert_allclose(result.required_return()["estimate"], [0.0800, 0.0892], atol=3e-4)


def in_law(law, field, change):
    return lambda state: {law: state[law] | {field: change(state[law][field])}}


@pytest.mark.parametrize(
    "alter",
    [
        *(lambda _, v=value: {"draws": v} for value in (None, 1, -5, 2.5, "9", True, [9])),
        *(lambda _, v=value: {"seed": v} for value in (None, -1, 0.5)),
        *(lambda _, v=value: {"rows": v} for value in (None, 0, 30, 500)),
        *(lambda _, v=value: {"settings": v} for value in (None, rrr_sm.MinnesotaPrior())),
        *(in_law("posterior", "df", lambda _, v=value: v) for value in (None, np.nan, 3, 90, 1e9)),
        in_law("prior", "df", lambda df: -df),
        in_law("prior", "mean", np.transpose),
        in_law("posterior", "mean", lambda mean: mean * np.nan),
        in_law("posterior", "mean", lambda mean: mean > 0),
        in_law("posterior", "scale_root", np.transpose),
        in_law("posterior", "precision_root", np.negative),
    ],
)
def test_a_state_that_no_fit_leaves_is_refused(returns, tmp_path, alter):
    saved = rrr_sm.ConjugateBVAR(returns, prior=rrr_sm.MinnesotaPrior(0.2)).fit()._saved()
    archive.save(replace(saved, state=saved.state | alter(saved.state)), tmp_path / "altered")
    with pytest.raises(rrr_sm.InputError, match="damaged"):
        rrr_sm.load(tmp_path / "altered")


@pytest.mark.parametrize("df", [None, 2.5, 1e12])
def test_appended_and_moved_posteriors_open_again(returns, tmp_path, df):
    returns.iloc[20, 0] = np.nan
    with pytest.warns(rrr_sm.DataWarning, match="incomplete"):
        early = rrr_sm.ConjugateBVAR(returns[:60], 2, prior=rrr_sm.MinnesotaPrior(df=df)).fit()
    with pytest.warns(rrr_sm.DataWarning, match="incomplete"):
        longer = early.append(returns[60:])
    for result in longer, early.model.smooth(1.1 * early.params):
        result.save(tmp_path / "result")
        assert rrr_sm.load(tmp_path / "result").bse.equals(result.bse)
