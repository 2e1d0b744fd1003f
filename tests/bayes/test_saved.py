"""A file of format 1 must open for ever. Never write it again to make this test pass."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rrr_sm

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
