"""The methods of docs/methods/discount.md, for one company at a time and in plain Python."""

from statistics import mean, median

import numpy as np
import pandas as pd
from scipy import optimize


def company(price=60, book=20, earnings=3, dividend=1.5, *, freq="YE", years=7, seed=0):
    """Uneven statements up to the end of 2021, and a price at each. The flows given are yearly."""
    per_year = {"YE": 1, "6ME": 2, "QE": 4}[freq]
    dates = pd.date_range(end="2021-12-31", periods=years * per_year, freq=freq)
    rng = np.random.default_rng(seed)

    def path(level, noise):
        trend = 1.04 ** (np.arange(1 - len(dates), 1) / per_year)
        return pd.Series(level * trend * rng.uniform(1 - noise, 1 + noise, len(dates)), dates)

    return {
        "prices": path(price, 0.1),
        "dividends": path(dividend / per_year, 0.03),
        "book_values": path(book, 0.02),
        "earnings": path(earnings / per_year, 0.2),
    }


def panel(companies):
    """The tables of several companies, from a dict of those of each."""
    return {
        item: pd.concat({name: own[item] for name, own in companies.items()}, axis=1, sort=True)
        for item in ("prices", "dividends", "book_values", "earnings")
    }


def figures(data, per_year=1):
    """P, B, d, E and the mean opening book value, from regular statements."""
    prices, dividends, book, earnings = (list(item) for item in data.values())
    rows = 5 * per_year
    return (
        prices[-1],
        book[-1],
        per_year * median(dividends[-per_year:]),
        per_year * mean(earnings[-rows:]),
        mean(book[-rows - 1 : -1]),
    )


def fading_value(rate, book, dividend, earnings, opening, growth, roe=0.15, years=12):
    first_roe = min(max(earnings / opening, 0), 0.6)
    first_payout = min(max(dividend / (max(first_roe, 0.06) * book), 0), 1)
    last_payout = max(0.4, 1 - growth / roe)
    value = 0
    for t in range(1, years + 1):
        own_roe = first_roe + (t - 1) / years * (roe - first_roe)
        payout = first_payout + (t - 1) / years * (last_payout - first_payout)
        value += payout * own_roe * book / (1 + rate) ** t
        book *= 1 + own_roe * (1 - payout)
    return value + last_payout * roe * book / ((rate - growth) * (1 + rate) ** years)


def rates(
    figures, riskless, beta=1, premium=0.05, extra_premium=0, long_run_roe=0.15, fade_years=12
):
    """The fading, lasting, CAPM and forward rates, and the forward rate's standard error."""
    price, book, dividend, earnings, opening = figures
    fading = lasting = np.nan
    if book > 0 and opening > 0:
        given = book, dividend, earnings, opening, riskless, long_run_roe, fade_years
        fading = optimize.bisect(
            lambda rate: fading_value(rate, *given) - price, riskless + 1e-9, 1, xtol=1e-14
        )
    if earnings > 0:
        payout = max(0.4, 1 - riskless / long_run_roe)
        lasting = riskless + payout * earnings * (1 + riskless) ** 3 / price
    capm = riskless + beta * premium
    found = [rate for rate in (fading, lasting) if not np.isnan(rate)]
    implied, gap = (mean(found), abs(mean(found) - capm)) if found else (capm, 0.03)
    return [fading, lasting, capm, (implied + capm) / 2 + extra_premium, (0.025 + gap / 2) / 1.645]


def found(result, row=0):
    """The same five figures, from a result without a history."""
    return [*result.methods.iloc[row, :4], result.required_return()["std_err"].iloc[row]]


def words(result):
    return " ".join(result.summary().as_text().split())
