"""The valuation model written out again, as plain formulas and one joint Gaussian."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

import rrr_sm

#: Constants of the tests' own, so that no test depends on those shipped.
DYNAMICS = rrr_sm.ValuationDynamics(
    price_to_book=2.5,
    price_to_earnings=16,
    price_to_sales=1.4,
    book_weight=0.6,
    earnings_weight=0.9,
    sales_weight=0.15,
    power=3.5,
    earnings_decay=0.5,
    latest_growth_effect=0.6,
    mean_growth_effect=0.8,
    drift=0.07,
    drift_sd=0.03,
    volatility=0.25,
    gap_sd=0.35,
    gap_years=2.5,
    correlation=0.45,
    lasting_gap_sd=0.17,
    loss_risk=1.1,
    deficit_risk=0.5,
    growth_risk=0.9,
    sales_swing_risk=1.2,
    earnings_swing_risk=0.3,
    missing_risk=0.35,
)
#: For simulations, in which every company has a risk of one.
SAME_RISK = {"growth_risk": 0, "earnings_swing_risk": 0}
DATES = pd.to_datetime([f"{year}-12-31" for year in range(2017, 2025)])
BOOK = pd.Series([18.4, 20.0, 21.9, 21.2, 23.6, 26.0, 28.4, 31.5], DATES, name="Acme")
EARNINGS = pd.Series([1.6, 2.0, 2.4, -0.7, 2.9, 3.0, 3.1, 3.9], DATES)
REVENUE = pd.Series([30.0, 33, 37, 31, 39, 44, 48, 54], DATES)
DIVIDENDS = pd.Series([0.3, 0.4, 0.5, 0.0, 0.5, 0.6, 0.7, 0.8], DATES)


def fit(book_value=BOOK, earnings=EARNINGS, revenue=REVENUE, **options):
    return rrr_sm.PrivateCompanyValuation(book_value, earnings, revenue, **options).fit()


def today(*figures, **options):
    return fit(*figures, **options).value()["estimate"].iloc[-1]


def years(dates):
    return np.array([(pd.Timestamp(date) - DATES[0]).days / 365.25 for date in dates])


def appraisal(book, earnings, revenue, multiples, d=DYNAMICS):
    """The log appraisal and the risk of the last of up to eight annual statements."""
    newest_first, n = np.asarray(earnings)[::-1], len(earnings)
    profit = np.average(np.maximum(newest_first, 0), weights=d.earnings_decay ** np.arange(n))
    terms = np.array(multiples) * [max(book[-1], 0), profit, revenue[-1]]
    terms *= [d.book_weight, d.earnings_weight, d.sales_weight]
    premium = 0
    if n > 1:
        latest, mean = np.log(revenue[-1] / revenue[-2]), np.log(revenue[-1] / revenue[0]) / (n - 1)
        premium = d.latest_growth_effect * (np.clip(latest, -0.2, 0.4) - 0.06)
        premium += d.mean_growth_effect * (n - 1) / n * (np.clip(mean, -0.2, 0.4) - 0.06)
    losses = np.average([*(newest_first < 0), False], weights=[*0.7 ** np.arange(n), 0.5])
    per_loss = d.loss_risk + (d.deficit_risk if book[-1] < 0 else 0)
    risk = np.exp(per_loss * losses + d.growth_risk * (abs(premium) if n > 1 else 0.2))
    weights = [0.5, *0.7 ** np.arange(n - 1)[::-1]]  # an ordinary year, then oldest first
    of_sales = [min(abs(np.log(new / old) - 0.06), 0.5) for old, new in pairwise(revenue)]
    of_earnings = [abs(new - old) / (abs(new) + abs(old)) for old, new in pairwise(earnings)]
    risk *= np.exp(d.sales_swing_risk * (np.average([0.15, *of_sales], weights=weights) - 0.15))
    risk *= np.exp(
        d.earnings_swing_risk * (np.average([0.25, *of_earnings], weights=weights) - 0.25)
    )
    return np.log(np.linalg.norm(terms, d.power)) + premium, min(risk, 5)


def covariances(times, d=DYNAMICS):
    """Of (v, v), (v, ln A) and (ln A, ln A), given v at the first time and at a risk of one."""
    s, t = (times - times.min())[:, None], times - times.min()
    both, tau = np.minimum(s, t), d.gap_years
    vv = d.volatility**2 * both + d.drift_sd**2 * s * t
    zz = d.gap_sd**2 * np.exp(-np.abs(s - t) / tau)
    # The integral, over the time that the two share, of their shocks' covariance as it decays.
    shocks = d.correlation * d.volatility * d.gap_sd * np.sqrt(2 / tau)
    vz = shocks * tau * (np.exp((both - t) / tau) - np.exp(-t / tau))
    return vv, vv - vz, vv + zz - vz - vz.T + d.lasting_gap_sd**2 + 0.02**2 * np.eye(len(times))


def band(times, trend, appraisals, known, known_sd, risk, alpha):
    """The value's band at every time, by kriging with an unknown level. NaN is no observation."""
    vv, va, aa = (risk**2 * block for block in covariances(times))
    seen = ~np.isnan(np.r_[appraisals, known])
    y = np.r_[appraisals - trend, known - trend][seen]
    cov = np.block([[aa, va.T], [va, vv + np.diag(np.nan_to_num(known_sd) ** 2)]])[seen][:, seen]
    ones = np.ones((1, len(y)))
    right = np.vstack([np.hstack([va, vv])[:, seen].T, np.ones(len(times))])
    solved = np.linalg.solve(np.block([[cov, ones.T], [ones, np.zeros((1, 1))]]), right)
    weights = np.zeros((len(seen), len(times)))
    weights[seen] = solved[:-1]
    # The variance of the error itself. The prior's variance less what is explained is the same
    # number, but at an exact known value that difference is rounding noise of either sign.
    on_appraisals, on_known = np.split(weights, 2)
    error = np.vstack([on_appraisals, on_known - np.eye(len(times))])
    variance = (error * (np.block([[aa, va.T], [va, vv]]) @ error)).sum(axis=0)
    mean, sd = (
        trend + y @ solved[:-1],
        np.sqrt(variance + np.nan_to_num(known_sd) ** 2 @ on_known**2),
    )
    return np.exp(mean[:, None] + np.outer(sd, stats.norm.ppf([0.5, alpha / 2, 1 - alpha / 2])))


def simulate(rng, n_companies, n_years, d=DYNAMICS):
    """Years × companies of values, and of appraisals, that follow the model in fine steps."""
    step, per_year = 1 / 50, 50
    v, z = np.zeros(n_companies), rng.normal(0, d.gap_sd, n_companies)
    lasting, drift = rng.normal(0, [[d.lasting_gap_sd], [d.drift_sd]], (2, n_companies))
    values, appraisals = [], []
    for _ in range(n_years):
        for first, other in rng.normal(0, np.sqrt(step), (per_year, 2, n_companies)):
            v = v + (d.drift + drift) * step + d.volatility * first
            shock = d.correlation * first + np.sqrt(1 - d.correlation**2) * other
            z = z - z * step / d.gap_years + d.gap_sd * np.sqrt(2 / d.gap_years) * shock
        values.append(v)
        appraisals.append(v - z - lasting + rng.normal(0, 0.02, n_companies))
    index = pd.RangeIndex(2000, 2000 + n_years)
    return tuple(pd.DataFrame(100 * np.exp(logs), index) for logs in (values, appraisals))
