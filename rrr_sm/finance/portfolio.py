"""How a company should split its cash between buying shares and repaying debt."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data, TableLike
from rrr_sm.finance.portfolio_results import Portfolio
from rrr_sm.finance.quadratic import SUM_TOLERANCE, maximise
from rrr_sm.inputs.arguments import check_positive
from rrr_sm.inputs.broadcasting import conform, listing
from rrr_sm.inputs.quantities import (
    check_numbers,
    check_rates,
    check_same_basis,
    provenance,
    refuse_where,
)
from rrr_sm.inputs.tables import is_labelled

#: Below this ratio of the correlations' extreme eigenvalues, rounding would set the weights.
_SINGULAR = 1e-12
_ASYMMETRY = 1e-8


def optimal_portfolio(
    mean: TableLike,
    covariance: TableLike,
    risk_aversion: float,
    liability_rate: float,
    *,
    bounds: tuple[TableLike | None, TableLike | None] | None = None,
    repayment_bounds: tuple[float | None, float | None] | None = None,
) -> Portfolio:
    """The split of one unit of cash between shares and debt with the highest utility.

    Cash that is not put in shares repays debt and saves its interest. With weights x, debt
    repayment d = 1 - sum(x), liability rate k and risk aversion c, the utility is::

        x' mean + d k - (c / 2) x' covariance x

    Without bounds its maximum is ``x = inv(covariance) (mean - k) / c``. Under bounds a SciPy
    solver finds which of them bind, and the other weights are then solved for exactly.

    Parameters
    ----------
    mean : Series or array_like, shape (n,)
        The shares' expected simple returns over one period, as from ``return_moments()``.
    covariance : DataFrame or array_like, shape (n, n)
        Their covariance over that period, positive definite. It is matched to ``mean`` by label.
    risk_aversion : float
        Above zero. Without bounds, doubling it halves every weight.
    liability_rate : float
        The cost of debt over the same period, as a decimal: for quarterly returns, the rate per
        quarter and not per year.
    bounds : tuple, optional
        ``(lower, upper)`` for the weights. Each is None, a number, or one for each share.
        ``(0, None)`` forbids short sales.
    repayment_bounds : tuple, optional
        ``(lower, upper)`` for the debt repayment, each None or a number. ``(0, None)`` forbids
        borrowing, and ``(0, 0)`` puts all the cash in shares.

    Returns
    -------
    Portfolio
        The weights and the debt repayment, with a summary and a plot.

    Notes
    -----
    Gankhuu (2023), section 2.3, has ``mean + k``, under which dearer debt would call for more
    borrowing.

    Examples
    --------
    >>> from rrr_sm import optimal_portfolio
    >>> portfolio = optimal_portfolio({"A": 0.03}, 0.01, risk_aversion=4, liability_rate=0.01)
    >>> round(portfolio.debt_repayment, 6)
    0.5
    """
    _check_periods({"mean": mean, "liability_rate": liability_rate})
    aversion = check_positive(risk_aversion, "risk_aversion")
    expected, risk = _read_moments(mean, covariance)
    rate = _read_rate(liability_rate)
    lower, upper = _read_bounds(bounds, "bounds", expected)
    least, most = map(float, _read_bounds(repayment_bounds, "repayment_bounds", 0.0))
    if lower.sum() > 1 - least + SUM_TOLERANCE or upper.sum() < 1 - most - SUM_TOLERANCE:
        raise InputError(
            f"The bounds cannot be met. The weights can sum to between {lower.sum():g} and "
            f"{upper.sum():g}, and the debt repayment is between {least:g} and {most:g}, but the "
            "two must add up to 1. Widen bounds or repayment_bounds."
        )
    gain = expected.to_numpy() - rate
    weights = maximise(gain, aversion * risk, lower, upper, (1 - most, 1 - least))
    repayment = float(np.clip(1 - weights.sum(), least, most))
    for limit in least, most:
        if abs(repayment - limit) <= SUM_TOLERANCE:
            repayment = limit
    shares = pd.DataFrame(
        {"mean": expected.to_numpy(), "volatility": np.sqrt(np.diag(risk))}, expected.index
    )
    return Portfolio(
        weights=pd.Series(weights, expected.index, name="weight"),
        debt_repayment=repayment,
        expected_return=float(rate + weights @ gain),
        volatility=float(np.sqrt(weights @ risk @ weights)),
        _shares=shares,
        _at_bound=np.r_[(weights == lower) | (weights == upper), repayment in (least, most)],
        _liability_rate=rate,
        _risk_aversion=aversion,
    )


def _check_periods(rates: dict[str, Data]) -> None:
    check_same_basis(rates, ("period",))
    annual = [name for name, x in rates.items() if provenance(x).get("period") == "year"]
    if annual:
        warn(
            f"{annual[0]} comes from an annual required_return(), but return_moments() is for one "
            "period of the data. Use annualize=False, or pass plain numbers if all are annual."
        )


def _read_moments(mean: Data, covariance: Data) -> tuple[pd.Series, Array]:
    """The means under the shares' labels, and the covariance in their order."""
    if provenance(mean).get("kind") == "geometric":
        warn(
            "mean holds geometric rates, which are below the expected returns that the utility "
            "needs. Use return_moments()."
        )
    mean, covariance = check_rates(mean, "mean"), check_numbers(covariance, "covariance")
    n = np.size(mean)
    square = np.shape(covariance) == (n, n) or n == np.size(covariance) == 1
    both_labelled = is_labelled(mean) and isinstance(covariance, pd.DataFrame)
    if np.ndim(mean) > 1 or not (square or both_labelled):
        raise InputError(
            f"mean has shape {np.shape(mean)} and covariance {np.shape(covariance)}. For n shares "
            "they must be (n,) and (n, n), as return_moments() gives them."
        )
    check_memory(8 * n * n, f"A portfolio of {n:,} shares", "Choose among fewer shares.")
    if not is_labelled(mean):
        mean = pd.Series(np.ravel(mean), covariance.index if is_labelled(covariance) else None)
    if not mean.index.is_unique:
        twice = listing(mean.index[mean.index.duplicated()])
        raise InputError(f"mean names {twice} more than once. Give each share its own label.")
    for name, value in ("mean", mean), ("covariance", covariance):
        refuse_where(np.isnan(value), value, name, "Fill it in, or leave that share out.")
    template = pd.DataFrame(np.empty((n, n)), mean.index, mean.index)
    return mean, _checked_covariance(
        conform(covariance, "covariance", template, "mean"), mean.index
    )


def _checked_covariance(covariance: Array, names: pd.Index) -> Array:
    """Check the covariance through its correlations, so that units play no part."""
    variances = pd.Series(np.diag(covariance), names)
    refuse_where(
        variances <= 0,
        variances,
        "The variance",
        "The covariance must be positive definite: leave out an asset that has no risk.",
    )
    deviations = np.sqrt(variances.to_numpy())
    correlations = covariance / np.outer(deviations, deviations)
    refuse_where(
        np.abs(correlations - correlations.T) > _ASYMMETRY,
        pd.DataFrame(covariance, names, names),
        "covariance",
        "It differs across the diagonal, and must be symmetric and positive definite.",
    )
    eigenvalues = np.linalg.eigvalsh(correlations)
    if eigenvalues[0] <= _SINGULAR * eigenvalues[-1]:
        mix = np.abs(np.linalg.eigh(correlations)[1][:, 0])
        raise InputError(
            f"covariance is not positive definite: a mix of {listing(names[mix > mix.max() / 10])} "
            "would have no variance, or less. Leave out a share that repeats others, or estimate "
            "from more periods than shares, or use ConjugateBVAR."
        )
    unit_diagonal = np.allclose(variances, 1)
    if unit_diagonal and eigenvalues[0] < 1 - _ASYMMETRY:
        warn("covariance looks like a matrix of correlations. Give the returns' covariances.")
    elif not unit_diagonal and variances.min() > 1:
        warn(
            "covariance gives every share a volatility above 100%, as it would for returns in "
            "percent. If they are in percent, divide it by 10,000."
        )
    return np.asarray((covariance + covariance.T) / 2)


def _read_rate(liability_rate: Data) -> float:
    rate = check_rates(liability_rate, "liability_rate")
    if np.size(rate) != 1 or np.isnan(np.asarray(rate)).any():
        raise InputError(
            "liability_rate must be one number, and not NaN. For several liabilities, use "
            "weighted_rate, or the rate of the one that would be repaid."
        )
    return float(np.asarray(rate).item())


def _read_bounds(bounds: Data, name: str, template: Data) -> tuple[Array, Array]:
    """The two ends in the shape and order of ``template``, infinite where there is none."""
    bounds = (None, None) if bounds is None else bounds
    is_pair = isinstance(bounds, tuple | list) and len(bounds) == 2
    # For two shares, SciPy's list of (lower, upper) pairs would pass for the two ends.
    nested = tuple | list if isinstance(bounds, list) else tuple
    if not is_pair or all(isinstance(end, nested) and len(end) == 2 for end in bounds):
        raise InputError(
            f"{name} must be one tuple (lower, upper), such as (0, None). For bounds that differ "
            "by share, give each end as a Series, a dict or an array."
        )
    ends = []
    for end, word, no_limit in zip(bounds, ("lower", "upper"), (-np.inf, np.inf), strict=True):
        what = f"The {word} end of {name}"
        if isinstance(end, dict | list):
            end = _fill_none(end, no_limit)
        end = check_numbers(no_limit if end is None else end, what, infinite=True)
        refuse_where(np.isnan(end), end, what, f"For no limit, give None or {no_limit}.")
        refuse_where(end == -no_limit, end, what, "No weight can meet that.")
        owner = "mean" if np.ndim(template) else "one number"
        ends.append(conform(end, f"the {word} end of {name}", template, owner))
    lower, upper = ends
    refuse_where(
        lower > upper,
        pd.Series(lower, template.index) if is_labelled(template) else lower,
        f"The lower end of {name}",
        "That is above the upper end, so the bounds cannot be met. Give (lower, upper).",
    )
    return lower, upper


def _fill_none(end: Data, no_limit: float) -> Data:
    if isinstance(end, dict):
        return dict(zip(end, _fill_none(end.values(), no_limit), strict=True))
    return [no_limit if limit is None else limit for limit in end]
