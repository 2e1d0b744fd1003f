"""Files of format 2 with what format 1 could not hold. Never write these files again."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import load

FOLDER = Path(__file__).parents[2] / "saved" / "format2"


def opened(name):
    return load(FOLDER / f"inputs_{name}.rrr")


@pytest.mark.parametrize(
    ("name", "per_year", "rows", "llf", "rate", "second_ahead"),
    [
        ("custom_days", 260, 520, 1674.632863, 0.08058177, "2024-01-03 00:00:00+02:00"),
        ("fixed_offset", 12, 60, 103.966938, 0.02080743, "2020-02-29 00:00:00+05:30"),
        ("half_years", 2, 40, 34.462500, 0.08284150, "2015Q3"),
        ("four_weeks", 13, 65, 111.319839, 0.23827803, "2020-01-25 00:00:00"),
        ("intervals", 4, 40, 36.074219, 0.04734765, "41"),
        ("two_markets", 261, 519, 3138.241345, 0.47984609, "2023-01-03 00:00:00"),
        ("origin", 4, 127, 124.339286, 0.12808206, "2022-06-06 00:00:00"),
    ],
)
def test_figures_and_calendars(name, per_year, rows, llf, rate, second_ahead):
    """Each rate is the sample's mean log return, compounded over a year's rows."""
    results = opened(name)
    assert (results.model.periods_per_year, len(results.resid)) == (per_year, rows)
    assert_allclose([results.llf, results.required_return().iloc[0, 0]], [llf, rate], 1e-6)
    assert str(results.forecast(2).index[-1]) == second_ahead


def test_labels():
    assert opened("half_years").resid.index.freqstr == "2Q-JAN"
    assert opened("intervals").resid.index[-1] == pd.Interval(39, 40)


def test_a_formula_with_a_spline_a_category_and_a_nullable_column():
    """The figures are those of statsmodels' `ols`, which places knots by all of a column."""
    results = opened("formula")
    assert_allclose(results.llf, 113.11263453)
    assert_allclose(results.params[:3], [-0.12508647, -0.03929081, -0.01663744], 1e-6)
    assert list(results.params.index[:3]) == ["const", "g[T.a]", "g[T.b]"]


def test_what_the_reader_and_the_model_said_reaches_a_later_report(tmp_path):
    opened("origin").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The price allows for dividends" in page
    assert "incomplete or absent, first 2002-09-06" in page
