"""Estimating the ratio's dynamics from a panel of listed companies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.dividends import dividends_by_period
from rrr_sm.inputs.tables import (
    as_table,
    is_labelled,
    label_like,
    refuse_unless_positive,
    select_columns,
)
from rrr_sm.private.accounts import check_book_values
from rrr_sm.private.statespace.anchors import read_benchmark
from rrr_sm.private.statespace.engine.growth import SpecialItems, dilution, log_growth

_LEAST_YEARS = 10
_PROFIT_YEARS = 8


@dataclass(frozen=True)
class Peers:
    """Dates by companies, with NaN where a company has no data."""

    gap: Array  # the log ratio less the log benchmark
    growth: Array  # log growth with the dividends put back
    dilution: Array  # its part that is due to capital raised, and is left out of it
    periods_per_year: float

    @property
    def year(self) -> int:
        return max(1, round(self.periods_per_year))


def read_peers(
    prices: Data, book_values: Data, dividends: Data, benchmark: Data, frequency: float | None
) -> Peers:
    book = check_book_values(as_table(book_values, "book_values"), "book_values")
    paid = dividends_by_period(dividends, book_values, book)
    price = label_like(prices, "prices", book_values)
    named = isinstance(prices, pd.DataFrame) and is_labelled(book_values)
    price = select_columns(price, list(book.columns), "prices", named)
    refuse_unless_positive(price, "prices")
    frequency = frequency or dates.infer_periods_per_year(book.index)
    if frequency is None:
        raise InputError(
            "The frequency of book_values is not clear from its rows. Give all companies one row "
            "per quarter or year, on shared dates, or pass periods_per_year."
        )
    index = dates.with_absent_periods(book.index)
    ratio = (align(price, book.index, "prices", level=True) / book).reindex(index).to_numpy()
    book, paid = book.reindex(index), paid.reindex(index)
    growth, payout = (book / book.shift() - 1).to_numpy(), (paid / book.shift()).to_numpy()
    gap = np.log(ratio)
    if benchmark is not None:
        gap = gap - np.log(read_benchmark(benchmark, book_values, book).to_numpy())
    diluted = np.nan_to_num(dilution(growth, payout, ratio))
    earned = log_growth(growth, payout, ratio) - diluted
    return Peers(gap, earned, diluted, check_positive(frequency, "periods_per_year"))


def _yearly(values: Array, year: int) -> Array:
    """Sums over the year that ends at each row."""
    return np.asarray(pd.DataFrame(values).rolling(year).sum().to_numpy())


def _lagged(values: Array, lag: int) -> Array:
    return np.asarray(pd.DataFrame(values).shift(lag).to_numpy())


def _centred(values: Array) -> Array:
    frame = pd.DataFrame(values)
    return np.asarray((frame - frame.mean()).to_numpy())


def _ratio_equation(peers: Peers, special: Array) -> dict[str, float]:
    """An AR(1) around a random mean for each company, from dates a year apart.

    Each season of the year is a sample of its own, and their likelihoods are added.
    """
    year, gap = peers.year, peers.gap
    last, jumps = _lagged(gap, year), np.nan_to_num(_yearly(special, year))
    undiluted = gap + _yearly(peers.dilution, year)
    known, follows = ~np.isnan(gap), ~np.isnan(gap + last)

    def by_sample(values: Array) -> Array:
        return np.concatenate([values[season::year].sum(axis=0) for season in range(year)])

    def profile(point: Array) -> tuple[float, float, float, float]:
        rho, passthrough, share = point  # share is var(μ) / var(shock)
        first = np.sqrt(1 - rho**2)
        y = np.nan_to_num(
            np.where(follows, undiluted - rho * last + passthrough * jumps, first * gap)
        )
        x = np.where(follows, 1 - rho, first) * known
        xx, xy, yy = by_sample(x * x), by_sample(x * y), by_sample(y * y)
        weight = 1 / (1 + share * xx)
        mean = (weight * xy).sum() / (weight * xx).sum()
        squares = yy - 2 * mean * xy + mean**2 * xx - share * weight * (xy - mean * xx) ** 2
        variance = max(squares.sum() / known.sum(), 1e-12)
        jacobian = (known & ~follows).sum() * np.log(1 - rho**2)
        loss = np.log(variance) - (np.log(weight).sum() + jacobian) / known.sum()
        return loss, mean, variance, year * variance / (weight * xx).sum()

    found = optimize.minimize(
        lambda point: profile(point)[0],
        [0.8, 0.5, 1.0],
        method="L-BFGS-B",
        bounds=[(1e-6, 0.995), (0, 1), (0, 1e6)],
        options={"ftol": 1e-13, "gtol": 1e-9},
    )
    (rho, passthrough, share), (_, mean, variance, mean_error) = found.x, profile(found.x)
    persistence = rho ** (1 / year)
    return {
        "persistence": persistence,
        "volatility": np.sqrt(variance * (1 - persistence**2) / (1 - rho**2)),
        "mean": mean,
        # With few peers, their own mean is uncertain too.
        "mean_sd": np.sqrt(share * variance + mean_error),
        "passthrough": passthrough,
    }


def _lasting_profit(errors: Array, year: int) -> dict[str, float]:
    """An AR(1) beneath white noise, from how far apart the errors of different years lie."""
    sums = _yearly(errors, year) / year
    apart = [(sums - _lagged(sums, year * k)) ** 2 / 2 for k in range(1, _PROFIT_YEARS + 1)]
    lags = np.flatnonzero([np.isfinite(each).sum() >= _LEAST_YEARS * year for each in apart]) + 1
    if len(lags) < 3:
        return {}
    spread = np.array([np.nanmean(apart[lag - 1]) for lag in lags])
    fits: list[Any] = [
        (*optimize.nnls(np.column_stack([np.ones(len(lags)), 1 - rho**lags]), spread), rho)
        for rho in np.linspace(0.5, 0.9, 41)  # outside this, it looks like noise or like a trend
    ]
    (_, variance), _, rho = min(fits, key=lambda fit: fit[1])
    return {
        "profit_sd": np.sqrt(variance),
        "profit_persistence": rho ** (1 / year) * (variance > 0),
    }


def fit_peers(peers: Peers) -> dict[str, float]:
    """The fields of ``PriceToBookDynamics``."""
    gap, growth = peers.gap, peers.growth
    years = np.isfinite(gap + _lagged(gap, peers.year) + growth).sum(axis=0) / peers.year
    if (years > 0).sum() < 2 or years.sum() < _LEAST_YEARS:
        raise InputError(
            f"from_peers needs two or more companies, and {_LEAST_YEARS} years of prices and book "
            f"values among them. These are {(years > 0).sum()}, with {years.sum():.0f} years."
        )
    special = np.zeros_like(growth)
    for i in np.flatnonzero(years):
        own = growth[:, i]
        special[:, i] = SpecialItems.of(own[~np.isnan(own)]).centred(own)
    found = _ratio_equation(peers, special)

    phi, last = found["persistence"], _lagged(gap, 1)
    shock = gap + peers.dilution - phi * last + found["passthrough"] * special
    ordinary = growth - special * (found["passthrough"] > 0) - (1 - phi) * last
    both = 0 * (shock + ordinary)
    shock, ordinary = _centred(shock + both), _centred(ordinary + both)
    if not np.nansum(_yearly(shock, peers.year) ** 2) > 1e-12:
        raise InputError("No peer's ratio moves over a year of complete rows. Check the prices.")
    yearly = _yearly(shock, peers.year)
    slope = np.nansum(yearly * _yearly(ordinary, peers.year)) / np.nansum(yearly**2)
    found |= {"loading": 1 + slope} | _lasting_profit(ordinary - slope * shock, peers.year)
    return {"periods_per_year": peers.periods_per_year} | {k: float(v) for k, v in found.items()}
