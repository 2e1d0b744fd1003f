"""Saved files must open for ever, and give the numbers of a fresh fit."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rrr_sm

FOLDER = Path(__file__).parents[1] / "saved" / "format1"
DATA = rrr_sm.datasets.private_company()


def state_space(**options):
    return rrr_sm.PrivateCompanyStateSpace.from_formula(
        "book_value ~ 1",
        DATA,
        dividends="dividend",
        price_to_book="price_to_book",
        benchmark="benchmark",
        **options,
    )


def markov_switching():
    return rrr_sm.PrivateCompanyMarkovSwitching(
        DATA["book_value"], DATA["dividend"], 2, price_to_book=3
    )


def bvar():
    return rrr_sm.PrivateCompanyBVAR(
        DATA["book_value"],
        DATA["dividend"],
        price_to_book=3,
        price_to_book_sd=0.3,
        economic=DATA["benchmark"].diff(),
    )


@pytest.mark.parametrize("build", [state_space, markov_switching, bvar])
def test_a_file_of_format_1_gives_the_numbers_of_a_fresh_fit(build):
    saved = rrr_sm.load(FOLDER / f"private_{build.__name__}.rrr")
    # The file keeps the dynamics that were the default when it was written.
    fresh = (build(dynamics=saved.model.dynamics) if build is state_space else build()).fit()
    assert type(saved) is type(fresh)
    assert list(saved.value().index) == list(DATA.index)
    assert_allclose(saved.llf, fresh.llf, atol=1e-4)
    assert_allclose(saved.value(), fresh.value(), rtol=1e-4)
    assert_allclose(saved.required_return(horizon=4), fresh.required_return(horizon=4), atol=1e-3)


def test_a_saved_result_keeps_its_dynamics_if_the_default_changes(monkeypatch, tmp_path):
    result = state_space().fit()
    result.save(tmp_path / "fit.rrr")
    other = rrr_sm.PriceToBookDynamics(0.5, 0.3, 1, 0, 1)
    monkeypatch.setattr("rrr_sm.private.statespace.settings.LISTED", {True: other})
    assert_allclose(rrr_sm.load(tmp_path / "fit.rrr").value(), result.value())


def test_a_file_of_format_2_keeps_its_late_round_and_its_one_benchmark():
    saved = rrr_sm.load(FOLDER.with_name("format2") / "private_late_round.rrr")
    assert_allclose(saved.llf, 7.604354, atol=1e-5)
    assert_allclose(saved.value().iloc[-1], [425.169349, 311.09819, 581.067267], rtol=1e-5)
    assert_allclose(
        saved.forecast_value(1, 155).iloc[0], [476.183391, 316.323171, 716.832158], rtol=1e-5
    )
    text = " ".join(saved.summary().as_text().split())
    assert "the latest at 2025-05-20" in text
    assert "held at 2.5" in text


def test_a_saved_valuation_keeps_its_figures():
    saved = rrr_sm.load(FOLDER.with_name("format2") / "private_valuation.rrr")
    first_round_and_last = [
        [27.49606, 17.30078, 43.69937],
        [69.46644, 63.08487, 76.49356],
        [87.03664, 63.97731, 118.40726],
        [93.20198, 77.26997, 112.41894],
    ]
    assert_allclose(saved.value().iloc[[0, 6, -2, -1]], first_round_and_last, atol=1e-5)
    assert_allclose(saved.value(at="2027-01-01"), [[104.51875, 55.94541, 195.26481]], atol=1e-5)
    assert_allclose(saved.appraisals.iloc[-1], [75.6, 39.57855, 63.33156, 52.06579], atol=1e-5)
    assert "counts as a buyback" in " ".join(saved.summary().as_text().split())


def test_a_saved_valuation_keeps_its_losses_and_its_missing_figures():
    saved = rrr_sm.load(FOLDER.with_name("format2") / "private_valuation_several.rrr")
    today = saved.value().loc[[("Loss", 2024), ("Plain", 2024)]]
    assert_allclose(today, [[3.6195, 0.24992, 52.42039], [27.41967, 8.47717, 88.6898]], atol=1e-5)
