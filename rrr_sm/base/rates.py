"""From an expected log return per period to the table that ``required_return`` gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rrr_sm.core.errors import IdentificationWarning, InputError, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs.sample import Sample
from rrr_sm.reporting.formats import PERCENT

KINDS = ("log", "geometric", "arithmetic")
RATE_COLUMNS = ["estimate", "std_err", "lower", "upper"]


def critical_value(alpha: float, df: float | None = None) -> float:
    """The two-sided critical value of Student's t, or of the normal without ``df``."""
    return float(-special.ndtri(alpha / 2) if df is None else -special.stdtrit(df, alpha / 2))


@dataclass(frozen=True)
class LogRate:
    """A rate per period on the log scale, by company: E k, or ln E exp(k) if arithmetic."""

    estimate: Array
    std_err: Array
    lower: Array
    upper: Array

    @classmethod
    def symmetric(
        cls, estimate: Array, std_err: Array, alpha: float, df: float | None = None
    ) -> LogRate:
        """With a normal interval, or Student's with ``df`` degrees of freedom."""
        margin = critical_value(alpha, df) * std_err
        return cls(estimate, std_err, estimate - margin, estimate + margin)

    def compounded(self, periods: float, kind: str) -> Array:
        """Companies by ``RATE_COLUMNS`` over ``periods``: simple rates, unless ``kind`` is log."""
        values = np.column_stack([self.estimate, self.std_err, self.lower, self.upper])
        values *= periods
        if kind != "log":
            with np.errstate(over="ignore", invalid="ignore"):
                std_err = values[:, 1] * np.exp(values[:, 0])
                values = np.expm1(values)
            values[:, 1] = std_err
        return values


def periods_to_compound(sample: Sample, annualize: bool) -> float:
    """How many periods make the unit in which the rate is quoted."""
    if annualize and sample.periods_per_year is None:
        raise InputError(
            "An annual rate needs periods_per_year, which these row labels do not give. Pass it "
            "to the model (4 for quarters), index the data by date, or use annualize=False."
        )
    return (sample.periods_per_year or 1) if annualize else 1


def rate_table(
    values: Array,
    companies: Sequence[Any] | pd.Index,
    kind: str,
    alpha: float,
    period: str = "year",
    horizon: int | None = None,
) -> pd.DataFrame:
    """The table of every ``required_return``, from companies by ``RATE_COLUMNS``."""
    table = pd.DataFrame(values, companies, RATE_COLUMNS)
    table.attrs = {"kind": kind, "level": 1 - alpha, "period": period, "horizon": horizon}
    return table


def warn_unless_log_returns(sample: Sample) -> None:
    """Warn of companies whose values are far too large to be log returns in decimals."""
    values = sample.y[:, : sample.n_companies]
    values = values[~np.isnan(values).any(axis=1)]
    # The median, so that one wild return does not count. Shares rarely pass 150% a year.
    size = 1.48 * np.median(np.abs(values), axis=0)
    large = size * np.sqrt(sample.periods_per_year or 12) > 1.5
    large |= np.median(values, axis=0) > 0.7
    if large.any():
        names = ", ".join(str(n) for n, bad in zip(sample.companies, large, strict=True) if bad)
        warn(
            f"The values of {names} look like prices, or returns in percent, and not like log "
            "returns in decimals. If so, the required return is meaningless: use from_prices, "
            "or divide by 100."
        )


def warn_if_extreme(yearly_logs: Array, sample: Sample) -> None:
    """Warn of long-run rates below -30% or above 60% a year, which no share keeps up."""
    extreme = np.flatnonzero((yearly_logs < np.log(0.7)) | (yearly_logs > np.log(1.6)))
    if len(extreme):
        with np.errstate(over="ignore"):
            shown = [
                f"{sample.companies[i]} ({PERCENT(np.expm1(yearly_logs[i]))})" for i in extreme[:5]
            ]
        years = len(sample.y) / (sample.periods_per_year or 1)
        more = f" and {len(extreme) - 5} more" if len(extreme) > 5 else ""
        held = ", the values assumed for exog" if sample.exog_names else ""
        warn(
            f"The long-run yearly rate of {', '.join(shown)}{more} is not one that investors "
            f"require. It extends {years:.1f} years of history far ahead, so an unusual stretch, a "
            f"wild value{held} or a barely stable model decides it. For a rate to discount at, use "
            "cost_of_equity.",
            IdentificationWarning,
        )


def lognormal_marginals(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Mean and variance of exp(k) - 1 for a normal k, element by element."""
    means, variances = lognormal_moments(mean[..., None], variance[..., None, None])
    return means[..., 0], variances[..., 0, 0]


def lognormal_moments(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Mean and covariance of exp(k) - 1 for a normal k, over any leading axes."""
    with np.errstate(over="ignore", invalid="ignore"):
        log_gross = mean + np.diagonal(covariance, axis1=-2, axis2=-1) / 2
        both = np.exp(log_gross[..., :, None] + log_gross[..., None, :])
        return np.expm1(log_gross), both * np.expm1(covariance)
