"""From a company's figures to its rates. docs/methods/discount.md gives the formulas.

Every function takes a table of *cases*, with a row for each company or each priced date, and NaN
for a figure that is absent. Its columns are:

- ``price``, ``book_value`` (the latest), ``earnings`` (the yearly mean), ``opening_book`` (the mean
  book value on which they were earned) and ``dividend`` (a year's), all in one unit;
- ``riskless``, ``beta``, ``premium``, ``extra_premium`` and ``long_run_roe``;
- for the update with history: ``log_return``, ``log_return_error`` and ``past_riskless``.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from rrr_sm.core.types import Array

#: The highest return on equity from which a forecast starts.
MAX_ROE = 0.6
#: The starting payout is a share of no less than this return on equity.
PAYOUT_ROE = 0.06
MIN_STABLE_PAYOUT = 0.4
#: The years from the middle of five past years to next year.
EARNINGS_LEAD = 3
#: No implied rate is accepted above this.
MAX_RATE = 1.0
#: The 90% band reaches this far each way, plus half the gap between the implied rate and the CAPM.
BAND = 0.025
BAND_QUANTILE = 1.645
#: The gap that stands in where there is no implied rate. Most real companies have a smaller one.
ASSUMED_GAP = 0.03
#: How near the yield a fading rate is still sought.
_LEAST_SPREAD = 1e-9


class Forecast(NamedTuple):
    """Each array is years by cases. The last year is the first after the fading."""

    roe: Array
    payout: Array
    opening_book: Array
    dividend: Array


def starting_values(cases: pd.DataFrame) -> dict[str, Array]:
    """The return on equity and the payout from which the forecast starts, and its last payout."""
    book, opening = (_positive(cases[name].to_numpy()) for name in ("book_value", "opening_book"))
    roe = np.clip(cases["earnings"].to_numpy() / opening, 0, MAX_ROE)
    payout = cases["dividend"].to_numpy() / (np.maximum(roe, PAYOUT_ROE) * book)
    reinvested = cases["riskless"].to_numpy() / cases["long_run_roe"].to_numpy()
    return {
        "starting_roe": roe,
        "starting_payout": np.clip(payout, 0, 1),
        "stable_payout": np.maximum(MIN_STABLE_PAYOUT, 1 - reinvested),
    }


def fading_forecast(cases: pd.DataFrame, fade_years: int) -> Forecast:
    """Profitability and payout move in equal steps to their long-run values."""
    first_roe, first_payout, last_payout = starting_values(cases).values()
    faded = np.linspace(0, 1, fade_years + 1)[:, None]
    roe = first_roe + faded * (cases["long_run_roe"].to_numpy() - first_roe)
    payout = first_payout + faded * (last_payout - first_payout)
    growth = 1 + roe[:-1] * (1 - payout[:-1])
    book = np.array(list(accumulate(growth, np.multiply, initial=cases["book_value"].to_numpy())))
    return Forecast(roe, payout, book, payout * roe * book)


def forward_rates(cases: pd.DataFrame, fade_years: int) -> dict[str, Array]:
    """Each method's rate, their blend ``forward``, and its standard error."""
    riskless = cases["riskless"].to_numpy()
    # A company that never earns more than the yield has no value to imply a rate from.
    price = np.where(riskless < cases["long_run_roe"], cases["price"], np.nan)
    fading = _solve(fading_forecast(cases, fade_years).dividend / price, riskless)

    next_earnings = _positive(cases["earnings"].to_numpy()) * (1 + riskless) ** EARNINGS_LEAD
    lasting = riskless + starting_values(cases)["stable_payout"] * next_earnings / price
    lasting[lasting > MAX_RATE] = np.nan

    implied = (np.fmin(fading, lasting) + np.fmax(fading, lasting)) / 2
    capm = riskless + (cases["beta"] * cases["premium"]).to_numpy()
    gap = implied - capm
    return {
        "fading": fading,
        "lasting": lasting,
        "implied": implied,
        "capm": capm,
        "forward": capm + np.nan_to_num(gap) / 2 + cases["extra_premium"].to_numpy(),
        "forward_error": (BAND + np.nan_to_num(np.abs(gap), nan=ASSUMED_GAP) / 2) / BAND_QUANTILE,
    }


def with_rates(cases: pd.DataFrame, fade_years: int) -> pd.DataFrame:
    """The cases with every figure that follows from them, down to ``estimate`` and ``std_err``."""
    rates = forward_rates(cases, fade_years)
    forward, error = rates["forward"], rates["forward_error"]
    moved = np.log1p(cases["riskless"]) - np.log1p(cases["past_riskless"].fillna(cases["riskless"]))
    history = np.expm1(cases["log_return"] + moved)
    weight = error**2 / (error**2 + cases["log_return_error"] ** 2)
    return cases.assign(
        **starting_values(cases),
        **rates,
        history=history,
        history_weight=weight,
        estimate=forward + (weight * (history - forward)).fillna(0),
        std_err=(error * np.sqrt(1 - weight.fillna(0))).where(np.isfinite(forward)),
    )


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _worth(spread: Array, dividends: Array, growth: Array) -> tuple[Array, Array]:
    """The dividends' present value at the rate ``growth + spread``, and its derivative."""
    discount = 1 / (1 + growth + spread)
    value = dividends[-1] / spread
    slope = -value / spread
    for dividend in dividends[-2::-1]:
        value += dividend
        value *= discount
        slope -= value
        slope *= discount
    return value, slope


def _solve(dividends: Array, growth: Array) -> Array:
    """The rates at which dividends per unit of price, years by cases, are worth one.

    The last dividend grows for ever. The log of the value is convex and falls with the rate, so
    Newton's method, started below the root, climbs to it without ever passing it.
    """
    rates = np.full(len(growth), np.nan)
    least, most = np.full(len(growth), _LEAST_SPREAD), MAX_RATE - growth
    found = (_worth(least, dividends, growth)[0] > 1) & (_worth(most, dividends, growth)[0] < 1)
    if not found.any():
        return rates
    dividends, growth, years = dividends.compress(found, axis=1), growth[found], len(dividends) - 1

    def step(spread: Array) -> Array:
        value, slope = _worth(spread, dividends, growth)
        return np.asarray(np.log(value) * value / slope)

    # The years after the forecast are alone worth one at a spread between these two.
    above = np.minimum(dividends[-1] / (1 + growth) ** years, most[found])
    below = np.maximum(dividends[-1] / (1 + growth + above) ** years, _LEAST_SPREAD)
    # One pass gives the value and its slope, so SciPy gets their ratio, with a slope of one.
    rates[found] = growth + optimize.newton(step, below, np.ones_like, tol=1e-13, maxiter=200)
    return rates
