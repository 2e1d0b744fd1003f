"""Results with Student errors and moving transitions open whole, now and in later versions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from tests.switching.test_moving_transitions import simulated

FOLDER = Path(__file__).parents[1] / "saved" / "format2"


@pytest.mark.parametrize(
    ("name", "future", "figures"),
    [
        ("student_garch", None, [59.79245086, 0.02840101213, 0.1203084493, 0.0493839987]),
        ("moving_transitions", [0.05], [209.3444817, 0.02288485411, 0.1451802396, 0.04588224394]),
    ],
)
def test_files_of_format_2_open_with_the_figures_that_were_saved(name, future, figures):
    results = rrr_sm.load(FOLDER / f"switching_{name}.rrr")
    forecast = np.ravel(results.forecast(1, exog_tvtp=future))[0]
    assert_allclose([results.llf, forecast, *results.required_return().iloc[0, :2]], figures, 1e-6)
    assert results.mle_retvals["converged"]


def test_a_saved_fit_goes_on_as_the_original_does(tmp_path):
    data = simulated(220)
    early, later = data[:200], data[200:]
    model = rrr_sm.DDMMarkovSwitchingVAR(early["A"], distribution="t", exog_tvtp=early["z"].shift())
    results = model.fit()
    results.save(tmp_path / "fit.rrr")
    pair = results, rrr_sm.load(tmp_path / "fit.rrr")
    longer = [fit.append(later["A"], exog_tvtp=later["z"]) for fit in pair]
    pd.testing.assert_frame_equal(*(fit.transition_matrices for fit in longer))
    pd.testing.assert_frame_equal(*(fit.required_return() for fit in longer))
    assert pair[0].summary().as_text() == pair[1].summary().as_text()
