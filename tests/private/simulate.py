"""Accounts drawn from the models' equations, written without the package's code."""

import numpy as np
import pandas as pd

import rrr_sm

PLAIN = rrr_sm.PriceToBookDynamics(0.95, 0.12, 0.85, 0.9, 0.5)
RICH = rrr_sm.PriceToBookDynamics(
    0.95, 0.12, 0.85, 0.9, 0.5, passthrough=0.5, profit_sd=0.015, profit_persistence=0.9
)


def quarters(count):
    return pd.period_range("1990Q1", periods=count, freq="Q")


def autoregression(shocks, persistence):
    values = np.array(shocks)
    values[0] /= np.sqrt(1 - persistence**2)
    for t in range(1, len(values)):
        values[t] += persistence * values[t - 1]
    return values


def moving_ratio(rows, seed, d=PLAIN, *, rate=0.02, noise=0.03, payout=0.015, every=8, jumps=0.0):
    """One company whose log ratio is an AR(1). `jumps` is the share of rows with a write-off."""
    rng = np.random.default_rng(seed)
    w, e, profit, spread, error, x, v = rng.standard_normal((7, rows))
    w = d.volatility * w
    special = -0.4 * ((rng.random(rows) < jumps) - jumps)
    gap = d.mean + d.mean_sd * rng.standard_normal()
    ratio = np.exp(gap + autoregression(w - d.passthrough * special, d.persistence))
    profit = autoregression(
        d.profit_sd * np.sqrt(1 - d.profit_persistence**2) * profit, d.profit_persistence
    )
    returns = rate + d.loading * w + (1 - d.passthrough) * special + profit + noise * e
    delta = payout * np.exp(0.3 * spread)
    book = 100 * np.cumprod(np.r_[1, (np.exp(returns[1:]) * ratio[:-1] - delta[1:]) / ratio[1:]])
    return pd.DataFrame(
        {
            "book": book,
            "dividend": np.r_[np.nan, delta[1:] * book[:-1]],
            "ratio": ratio,
            "anchor": np.where(np.arange(rows) % every, np.nan, ratio * np.exp(0.05 * error)),
            "x": x,
            "inflation": 2 + autoregression(v, 0.6),
            "peers": 2.5 * np.exp(autoregression(0.05 * rng.standard_normal(rows), 0.9)),
        },
        quarters(rows),
    )


def constant_ratio(rows, seed, ratio=2.0, rate=0.03, noise=0.01, payout=0.03):
    """One company with k = rate + noise. `ratio` and `rate` may differ by row."""
    u, spread, x, v = np.random.default_rng(seed).standard_normal((4, rows))
    delta = payout * np.exp(0.5 * spread)
    growth = rate + noise * u - delta / ratio
    book = 100 * np.cumprod(np.r_[1, 1 + growth[1:]])
    return pd.DataFrame(
        {
            "book": book,
            "dividend": np.r_[np.nan, delta[1:] * book[:-1]],
            "x": x,
            "inflation": 2 + autoregression(v + 0.5 * u, 0.6),
        },
        quarters(rows),
    )


def side_by_side(**companies):
    """Tables of dates by companies, by column name."""
    return pd.concat(companies, axis=1).swaplevel(axis=1)


def rates(data):
    """Growth and payout."""
    last = data["book"].shift()
    return (data["book"] / last - 1).iloc[1:], (data["dividend"] / last).iloc[1:]


def state_space(data, **options):
    options = {"price_to_book": data["anchor"]} | options
    return rrr_sm.PrivateCompanyStateSpace(data["book"], data["dividend"], **options)
