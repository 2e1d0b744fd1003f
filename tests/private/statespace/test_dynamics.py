"""Dynamics from listed peers."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import InputError, PriceToBookDynamics
from rrr_sm.private.statespace.dynamics import LISTED
from tests.benchmarks.private import firms as private_firms
from tests.benchmarks.private import listed as private_listed
from tests.private.simulate import PLAIN, RICH, moving_ratio, side_by_side


def peers(dynamics, count, rows=81, **options):
    data = side_by_side(
        **{f"f{i}": moving_ratio(rows, i, dynamics, **options) for i in range(count)}
    )
    return data["book"] * data["ratio"], data["book"], data["dividend"]


def assert_near(fitted, truth, **tolerances):
    for name, tolerance in tolerances.items():
        assert_allclose(getattr(fitted, name), getattr(truth, name), atol=tolerance, err_msg=name)


def test_the_five_values_are_recovered():
    fitted = PriceToBookDynamics.from_peers(*peers(PLAIN, 200))
    assert_near(
        fitted,
        PLAIN,
        persistence=0.01,
        volatility=0.005,
        loading=0.02,
        mean=0.1,
        mean_sd=0.08,
        profit_sd=0.006,
        periods_per_year=0,
    )


def test_special_items_and_lasting_profit_are_recovered():
    truth = replace(RICH, loading=1.0)
    fitted = PriceToBookDynamics.from_peers(*peers(truth, 200, jumps=0.03, noise=0.01))
    assert_near(fitted, truth, passthrough=0.1, profit_sd=0.003, profit_persistence=0.05)


def test_a_benchmark_is_taken_out_and_remembered():
    prices, book, _ = peers(PLAIN, 10, payout=0)
    benchmark = moving_ratio(81, 99)["peers"]
    plain = PriceToBookDynamics.from_peers(prices, book)
    relative = PriceToBookDynamics.from_peers(prices.mul(benchmark, axis=0), book, None, benchmark)
    assert_allclose(
        list(asdict(relative).values())[:-1], list(asdict(plain).values())[:-1], atol=1e-4
    )
    with pytest.raises(InputError, match="fitted with a benchmark"):
        rrr_sm.PrivateCompanyStateSpace(book["f0"], dynamics=relative)


def test_peers_may_cover_different_dates_and_come_in_any_order():
    prices, book, paid = peers(PLAIN, 60)
    listed = np.arange(81)[:, None] >= np.arange(60) // 2
    fitted = PriceToBookDynamics.from_peers(
        prices.where(listed).iloc[::-1, ::-1], book.where(listed), paid
    )
    assert_near(fitted, PLAIN, persistence=0.02, volatility=0.01, loading=0.03)


def test_bad_peers_are_refused():
    prices, book, paid = peers(PLAIN, 3, rows=30)
    for arguments, message in [
        ((prices["f0"], book["f0"]), "two or more companies"),
        ((-prices, book), "not above zero"),
        ((prices[["f0", "f1"]], book), "must have the columns"),
        ((prices.to_numpy(), book.to_numpy()), "periods_per_year"),
        ((2 * book, book, paid), "moves"),
    ]:
        with pytest.raises(InputError, match=message):
            PriceToBookDynamics.from_peers(*arguments)


@pytest.mark.parametrize(
    "change",
    [{"persistence": 1}, {"volatility": 0}, {"mean": np.nan}, {"mean_sd": -1}, {"passthrough": 2}],
)
def test_impossible_dynamics_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(PLAIN, **change)


@pytest.mark.parametrize("with_benchmark", [False, True])
def test_the_listed_values_are_those_that_the_script_fits(data_dir, with_benchmark):
    fitted = private_firms.fit_peers(list(private_firms.firms()), with_benchmark)
    expected = private_listed.slower(1.5)(fitted)
    assert asdict(LISTED[with_benchmark]) == pytest.approx(asdict(expected), abs=1e-4)
