"""Multiples and constants from listed peers."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from tests.private.multiples import oracle
from tests.private.multiples.oracle import DYNAMICS, today


def test_multiples_are_medians_over_the_peers_with_a_positive_figure():
    quarters = pd.date_range("2023", periods=8, freq="QE")
    earnings = pd.DataFrame({"a": np.arange(1.0, 9), "b": 2.0, "c": -1.0}, quarters)
    book = pd.DataFrame({"a": 50.0, "b": -5.0, "c": 20.0, "unpriced": 1.0}, quarters)
    prices = pd.DataFrame(
        {"a": 260.0, "b": 160.0, "c": 30.0}, pd.to_datetime(["2024-11-15", "2025-01-31"])
    )
    table = rrr_sm.peer_multiples(prices, book, earnings)
    assert list(table.columns) == ["price_to_book", "price_to_earnings"]
    assert_allclose(table["price_to_book"], (5.2 + 1.5) / 2)
    assert_allclose(table["price_to_earnings"], [(260 / 22 + 20) / 2, (260 / 26 + 20) / 2])


def test_peers_on_different_fiscal_years_all_count():
    ends = pd.to_datetime(["2023-06-30", "2023-12-31", "2024-06-30", "2024-12-31"])
    earnings = pd.DataFrame({"june": [1, np.nan] * 2, "december": [np.nan, 1] * 2}, ends)
    table = rrr_sm.peer_multiples(earnings * [10, 20], earnings=earnings)
    assert list(table["price_to_earnings"]) == [10, 15, 15, 15]


def test_multiples_of_one_date_hold_at_every_statement():
    table = rrr_sm.peer_multiples({"a": 30, "b": 10, "c": 80}, {"a": 10, "b": 5, "c": 10})
    assert today(multiples=table) == today(multiples={"price_to_book": 3})


def test_market_data_gives_the_prices_as_traded(tmp_path):
    file = tmp_path / "peer.csv"
    file.write_text("Date,Close,Adj Close,EPS\n2023-12-31,30,28,2\n2024-12-31,40,40,2.5\n")
    assert_allclose(rrr_sm.peer_multiples(rrr_sm.read_market_data(file)), [[15], [16]])
    file.write_text("Date,Adj Close,EPS\n2023-12-31,28,2\n2024-12-31,40,2.5\n")
    with pytest.warns(rrr_sm.DataWarning, match="adjusted for dividends"):
        rrr_sm.peer_multiples(rrr_sm.read_market_data(file))


def test_peers_that_cannot_be_used_are_refused_or_warned_of():
    prices = pd.DataFrame({"a": [10.0], "b": 20.0}, [2024])
    with pytest.raises(rrr_sm.InputError, match="Give both kinds"):
        rrr_sm.peer_multiples(prices)
    with pytest.raises(rrr_sm.InputError, match="within 15 months"):
        rrr_sm.peer_multiples(prices, prices.set_axis([2019]))
    with pytest.raises(rrr_sm.InputError, match="5 or more companies"):
        rrr_sm.ValuationDynamics.from_peers(prices, prices / 2)
    with pytest.warns(rrr_sm.DataWarning, match="both per share"):
        rrr_sm.peer_multiples(prices, prices * 1e6)


def test_from_peers_recovers_simulated_constants():
    truth = replace(DYNAMICS, volatility=0.15, gap_sd=0.2, drift=0.13, earnings_weight=0.7)
    values, appraisals = oracle.simulate(np.random.default_rng(0), 150, 14, truth)
    multiples = {"price_to_earnings": 16}
    earnings = appraisals / (0.7 * 16)
    fitted = rrr_sm.ValuationDynamics.from_peers(values, 0 * values, earnings, multiples=multiples)
    assert fitted.price_to_earnings == pytest.approx(16)
    assert fitted.earnings_weight == pytest.approx(0.7, rel=0.06)
    assert fitted.drift == pytest.approx(0.13, abs=0.015)

    def width(dynamics, known):
        own = earnings.iloc[-8:, 0]
        band = oracle.fit(0 * own, own, None, known_values=known, dynamics=dynamics).value()
        return np.log(band["upper"] / band["lower"]).iloc[-1]

    for known in (None, values.iloc[[-2], 0], values.iloc[[-6], 0]):
        expected = width(replace(truth, **oracle.SAME_RISK), known)
        assert width(fitted, known) == pytest.approx(expected, rel=0.12)


def test_the_constants_are_frozen_and_checked():
    with pytest.raises(FrozenInstanceError):
        DYNAMICS.drift = 0
    for bad in ({"drift": 8}, {"gap_years": 0}, {"correlation": 1}, {"power": "4"}):
        with pytest.raises(rrr_sm.InputError, match=next(iter(bad))):
            rrr_sm.ValuationDynamics(**bad)
