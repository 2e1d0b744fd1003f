"""The priors that users state, and the checks that need no data."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.types import Array, Data, TableLike
from rrr_sm.inputs.arguments import check_positive

DIFFUSE = 1e6
#: What a matrix is once it has been checked. Lists and numbers are taken too.
_Matrix: TypeAlias = Array | pd.DataFrame


class _Settings:
    """Equality by value for frozen dataclasses that hold arrays and tables."""

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def __eq__(self: Any, other: object) -> bool:
        def same(a: Any, b: Any) -> bool:
            labelled = isinstance(a, pd.Series | pd.DataFrame)
            return bool(type(a) is type(b) and (a.equals(b) if labelled else np.array_equal(a, b)))

        names = [item.name for item in fields(self) if item.init]
        return type(self) is type(other) and all(
            same(getattr(self, name), getattr(other, name)) for name in names
        )


@dataclass(frozen=True, eq=False)
class MinnesotaPrior(_Settings):
    """A prior that shrinks each variable toward white noise, or toward a random walk.

    Given Σ, the coefficients of equation i on lag s of variable j have the variance
    Σᵢᵢ · tightness² / (s^lag_decay · σⱼ²). See Gankhuu (2023), section 2.2. A prior is a frozen
    dataclass, and compares by value.

    Parameters
    ----------
    tightness : float, optional
        The prior standard deviation of a variable's own first lag. By default it maximises the
        marginal likelihood times a Gamma density with mode 0.2 and standard deviation 0.4
        (Giannone, Lenza and Primiceri, 2015). Where that choice fits noise, as it can with many
        variables and few rows, the equations' own marginal likelihoods are used instead.
    exog_variance : float
        The coefficient on a trend term or an exogenous variable has mean zero, and the variance
        Σᵢᵢ · exog_variance / (the column's mean square).
    lag_decay : float
        How fast the variance falls with the lag.
    unit_root : bool or list of names
        The variables whose own first lag has a prior mean of one, not zero.
    variances : float, or one per variable, optional
        The σ²: one number, a list in the order of the columns, or a Series or dict by name. By
        default, the residual variances of an autoregression of each variable.
    df : float, optional
        Degrees of freedom of the inverse Wishart; by default n + 2, for n variables. Its scale
        is diag(σ²) · max(df - n - 1, 1), so that the prior mean of Σ is diag(σ²).
    sum_of_coefficients : float, optional
        Adds the belief that a variable's own lags sum to one, and its lags in other equations
        to zero. It covers the ``unit_root`` variables, or all if none is named. Smaller is
        tighter, and 1 is usual.
    single_unit_root : float, optional
        Adds the belief that if all variables stand at their initial means, they stay there.
        Smaller is tighter, and 1 is usual.
    expected_return : float, or one per company, optional
        A belief about the required return, as an annual geometric rate such as 0.09. A list
        is in the order of the columns. A Series or a dict is matched by name, and may hold other
        companies too.
    expected_return_years : float
        How many years of data that belief is worth.

    Examples
    --------
    A belief of 7% pulls down PepsiCo's historical 12.1%:

    >>> import rrr_sm
    >>> prices = rrr_sm.datasets.three_companies()["PEP"]
    >>> prior = rrr_sm.MinnesotaPrior(expected_return=0.07)
    >>> result = rrr_sm.ConjugateBVAR.from_prices(prices, order=0, prior=prior).fit()
    >>> print(f"{result.required_return().loc['PEP', 'estimate']:.1%}")
    9.0%
    """

    tightness: float | None = None
    _: KW_ONLY
    exog_variance: float = DIFFUSE
    lag_decay: float = 2
    unit_root: bool | Collection[Any] = False
    variances: TableLike | None = None
    df: float | None = None
    sum_of_coefficients: float | None = None
    single_unit_root: float | None = None
    expected_return: TableLike | None = None
    expected_return_years: float = 50

    def __post_init__(self) -> None:
        for name in ("sum_of_coefficients", "single_unit_root"):
            if getattr(self, name) is False:
                self._set(name, None)
        for name in ("tightness", "df", "sum_of_coefficients", "single_unit_root"):
            if getattr(self, name) is not None:
                self._set(name, _moderate(getattr(self, name), name))
        for name in ("exog_variance", "expected_return_years"):
            self._set(name, _moderate(getattr(self, name), name))
        self._set("lag_decay", check_positive(self.lag_decay, "lag_decay", or_zero=True))
        self._set("unit_root", _flag_or_names(self.unit_root))
        self._set("variances", _numbers_above(0, self.variances, "variances"))
        self._set("expected_return", _numbers_above(-1, self.expected_return, "expected_return"))


def _moderate(value: Any, name: str) -> float:
    number = check_positive(value, name)
    if not 1e-50 <= number <= 1e50:
        raise InputError(f"{name}={number:g} is too extreme. Keep it between 1e-50 and 1e50.")
    return number


def _flag_or_names(value: Any) -> bool | list[Any]:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return [value]
    if isinstance(value, list | tuple | set | pd.Index | np.ndarray):
        names = [name.item() if isinstance(name, np.generic) else name for name in value]
        if all(type(name) in (str, int) for name in names):
            return names
    raise InputError(f"unit_root must be True, False or a list of names, not {value!r}.")


def _numbers_above(bound: float, value: Data, name: str) -> Any:
    """None, a float, an array or a Series. A Series is checked when its entries are chosen."""
    if value is None:
        return None
    form = f"{name} must be one number, or a list, Series or dict of numbers"
    try:
        if isinstance(value, Mapping | pd.Series):
            series = pd.Series(dict(value) if isinstance(value, Mapping) else value).astype(float)
            numbers, result = series.dropna().to_numpy(), series.copy()
        else:
            numbers = np.array(value, dtype=float)
            result = numbers if numbers.ndim else float(numbers)
    except (TypeError, ValueError) as error:
        raise InputError(f"{form}, not {value!r}.") from error
    if numbers.ndim > 1:
        raise InputError(f"{form}, not a table of shape {numbers.shape}.")
    if (wrong := numbers[~(np.isfinite(numbers) & (numbers > bound))]).size:
        raise InputError(f"{name} must be finite and above {bound}, not {wrong[0]:g}.")
    return result


def by_name(value: Data, names: list[Any], argument: str) -> Array:
    """One of a prior's numbers for each of ``names``: by label if it has labels."""
    if not isinstance(value, pd.Series):
        if np.shape(value) not in ((), (len(names),)):
            raise InputError(
                f"{argument} has {len(value)} values. Give one, or one for each of {names}."
            )
        return np.full(len(names), value, dtype=float)
    if not value.index.is_unique:
        raise InputError(f"{argument} names {value.index[value.index.duplicated()][0]!r} twice.")
    chosen = value.reindex(names)
    if chosen.hasnans:
        raise InputError(
            f"{argument} has no value for {list(chosen.index[chosen.isna()])}. It is matched by "
            f"name: give one for each of {names}."
        )
    return np.array(chosen)


def annual_beliefs(prior: MinnesotaPrior, companies: list[Any]) -> Array:
    """``expected_return`` for each company, with a warning if it looks like a percentage."""
    rates = by_name(prior.expected_return, companies, "expected_return")
    if rates.max() >= 1:
        warn(
            f"expected_return={rates.max():g} means {rates.max():.0%} a year. Rates are decimals: "
            "if it is in percent, divide it by 100."
        )
    return rates


@dataclass(frozen=True, eq=False)
class NormalInverseWishartPrior(_Settings):
    """Any conjugate prior: Σ ~ IW(df, scale), and vec(Π) given Σ ~ N(vec(mean), covariance ⊗ Σ).

    For n variables and k regressors: the trend terms, the exogenous variables, the first lag of
    every variable, the second, and so on. DataFrames are matched by label. A fit's ``posterior``
    is of this class, and can be the prior for later data. A prior is a frozen dataclass, and
    compares by value.

    Parameters
    ----------
    mean : array, n by k
        Π₀.
    covariance : array, k by k
        Λ₀, positive definite.
    df : float
        ν₀, above n - 1.
    scale : array, n by n
        V₀, positive definite. The mean of Σ is V₀ / (ν₀ - n - 1).

    Examples
    --------
    A quarterly mean of 2% that is worth 100 quarters, and a variance near 0.01:

    >>> import rrr_sm
    >>> prior = rrr_sm.NormalInverseWishartPrior(mean=0.02, covariance=1 / 100, df=3, scale=0.01)
    >>> prices = rrr_sm.datasets.three_companies()["PEP"]
    >>> result = rrr_sm.ConjugateBVAR.from_prices(prices, order=0, prior=prior).fit()
    >>> print(f"{result.params['const']:.4f}", result.posterior.df)
    0.0248 130.0
    """

    mean: _Matrix
    covariance: _Matrix
    df: float
    scale: _Matrix
    #: A posterior's variables and regressors, in case the next model has them in another order.
    _labels: tuple[list[Any], list[str]] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("mean", "covariance", "scale"):
            self._set(name, _matrix(getattr(self, name), name))
        n, k = self.mean.shape
        for name, size, what in (("covariance", k, "regressor"), ("scale", n, "variable")):
            if getattr(self, name).shape != (size, size):
                raise InputError(
                    f"{name} has shape {getattr(self, name).shape}, but mean has shape {(n, k)}, "
                    f"variables by regressors. {name} needs a row and a column for each {what}."
                )
            self._set(name, _positive_definite(getattr(self, name), name))
        self._set("df", check_df(self.df, n))


Prior: TypeAlias = MinnesotaPrior | NormalInverseWishartPrior


def as_prior(
    law: Conjugate, variables: list[Any], regressors: list[str]
) -> NormalInverseWishartPrior:
    """A posterior in the form that users state a prior in."""
    # Unchecked: Λ is positive definite by construction, even where rounding hides that.
    prior = object.__new__(NormalInverseWishartPrior)
    vars(prior).update(mean=law.mean.copy(), covariance=law.covariance, df=law.df)
    vars(prior).update(scale=law.scale.copy(), _labels=(variables, regressors))
    return prior


def aligned(
    prior: NormalInverseWishartPrior, variables: list[Any], regressors: list[str]
) -> NormalInverseWishartPrior:
    """The same prior as arrays, in a model's order."""
    if prior.mean.shape != (len(variables), len(regressors)):
        raise InputError(
            f"The prior's mean has shape {prior.mean.shape}, and must have shape "
            f"{(len(variables), len(regressors))}, with covariance and scale to match: a row "
            f"for each of {variables}, and a column for each of {regressors}."
        )
    own = prior._labels
    if own is None or set(own[0]) != set(variables) or set(own[1]) != set(regressors):
        own = (variables, regressors)

    def arranged(name: str, row_kind: int, column_kind: int) -> Array:
        table, wanted = getattr(prior, name), (variables, regressors)
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame(table, own[row_kind], own[column_kind])
        for axis, kind in enumerate((row_kind, column_kind)):
            labels = table.axes[axis]
            if set(labels) == set(wanted[kind]):
                table = table.reindex(wanted[kind], axis=axis)
            elif not isinstance(labels, pd.RangeIndex):
                raise InputError(
                    f"The prior's {name} is labelled {list(labels)}, and must be labelled "
                    f"{wanted[kind]}. Rename its rows and columns, or pass an array."
                )
        return np.asarray(table)

    return NormalInverseWishartPrior(
        arranged("mean", 0, 1), arranged("covariance", 1, 1), prior.df, arranged("scale", 0, 0)
    )


def check_df(df: Any, n: int) -> float:
    """Degrees of freedom for which the inverse Wishart of size ``n`` is a distribution."""
    number = _moderate(df, "df")
    if number <= n - 1:
        raise InputError(
            f"df={number:g} is too few degrees of freedom for {n} variables. It must be above "
            f"{n - 1}, and {n + 2} is usual."
        )
    return number


def _matrix(value: Data, name: str) -> Any:
    if isinstance(value, pd.Series):  # one variable's coefficients, by regressor
        value = value.to_frame().T.reset_index(drop=True)
    try:
        matrix = np.array(value, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a matrix of numbers ({error}).") from error
    if matrix.ndim > 2 or not matrix.size:
        raise InputError(f"{name} must be a matrix, and has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinity. For a diffuse prior, use a large number.")
    return pd.DataFrame(matrix, *value.axes) if isinstance(value, pd.DataFrame) else matrix


def _positive_definite(value: Any, name: str) -> Any:
    if isinstance(value, pd.DataFrame) and set(value.index) == set(value.columns):
        value = value.reindex(columns=value.index) if value.index.is_unique else value
    matrix = np.asarray(value)
    sd = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > 1e-8 * np.outer(sd, sd)).any():
        raise InputError(f"{name} must be symmetric and positive definite, and is not symmetric.")
    try:
        for ordered in (matrix, matrix[::-1, ::-1]):
            np.linalg.cholesky(ordered)
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"{name} is not positive definite. Every variance in it must be above zero, and no "
            "row may follow from the others. To hold a value fixed, give it a tiny variance."
        ) from error
    return value
