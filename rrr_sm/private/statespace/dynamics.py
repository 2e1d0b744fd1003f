"""How a price-to-book ratio moves, as learnt from listed companies."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real

from rrr_sm.core.errors import InputError
from rrr_sm.core.types import TableLike
from rrr_sm.inputs.arguments import check_flag, check_positive
from rrr_sm.private.statespace.peers import fit_peers, read_peers


@dataclass(frozen=True)
class PriceToBookDynamics:
    """Known dynamics of the ratio, for ``PrivateCompanyStateSpace``. A frozen dataclass.

    With z the log ratio less the log benchmark c, and k the log return::

        z[t] = μ + persistence (z[t-1] - μ) - passthrough j[t] + w[t]
        k[t] = A ψ[t] + (Δc[t] - mean Δc) + loading w[t] + (1 - passthrough) j[t] + r[t] + e[t]

    Here w has sd ``volatility``, and each company's μ is normal, with ``mean`` and ``mean_sd``.
    The keyword arguments add j and r, which are zero without them. Capital raised also moves z,
    by as much as leaves the earlier owners' value unchanged.

    Parameters
    ----------
    persistence : float
        Between 0 and 1, per period.
    volatility : float
        The sd of the log ratio's shock, per period.
    loading : float
        How much of that shock is a return. 1 means that book value does not move with it.
    mean, mean_sd : float
        The centre and spread of companies' long-run log ratios, less the log benchmark if any.
    periods_per_year : float
        The frequency of these values. A model converts them to that of its statements.
    passthrough : float
        From 0 to 1: the share of a special item j that moves the ratio and not the value. A
        special item is growth beyond two robust sds of the company's median, such as a
        write-off or a large buy-back, less its mean. 0 sets no special item apart.
    profit_sd, profit_persistence : float
        The sd and the persistence, per period, of an AR(1) process r: spells of high or low
        profit that the ratio does not reflect.
    relative : bool, optional
        Whether the values describe the ratio to a benchmark. A model refuses a mismatch.

    Examples
    --------
    >>> import rrr_sm
    >>> firm = rrr_sm.datasets.private_company()
    >>> yearly = rrr_sm.PriceToBookDynamics(0.9, 0.3, 1.0, 0.7, 0.4, periods_per_year=1)
    >>> model = rrr_sm.PrivateCompanyStateSpace(firm["book_value"], dynamics=yearly)
    >>> round(model.dynamics.persistence, 3)  # per quarter, as the statements are
    0.974
    """

    persistence: float
    volatility: float
    loading: float
    mean: float
    mean_sd: float
    periods_per_year: float = 4
    _: KW_ONLY
    passthrough: float = 0.0
    profit_sd: float = 0.0
    profit_persistence: float = 0.0
    relative: bool | None = None

    def __post_init__(self) -> None:
        for name in ("volatility", "periods_per_year"):
            check_positive(getattr(self, name), name)
        for name in ("mean_sd", "profit_sd", "persistence", "profit_persistence", "passthrough"):
            check_positive(getattr(self, name), name, or_zero=True)
        for name in ("persistence", "profit_persistence"):
            if getattr(self, name) >= 1:
                raise InputError(
                    f"{name} must be below 1, so that there is a long run, not "
                    f"{getattr(self, name)!r}."
                )
        if self.passthrough > 1:
            raise InputError(f"passthrough must lie from 0 to 1, not {self.passthrough!r}.")
        for name in ("loading", "mean"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value!r}.")
        if self.relative is not None:
            check_flag(self.relative, "relative")

    @classmethod
    def from_peers(
        cls,
        prices: TableLike,
        book_values: TableLike,
        dividends: TableLike | None = None,
        benchmark: TableLike | None = None,
        *,
        periods_per_year: float | None = None,
    ) -> PriceToBookDynamics:
        """Fit the dynamics to listed companies.

        The ratio's equation is fitted by maximum likelihood to changes over a year, which the
        timing of prices and statements disturbs less than changes over a period.

        Parameters
        ----------
        prices, book_values, dividends : DataFrame
            Statement dates by companies, all per share or all in total. Companies may cover
            different dates. Dividends dated t were paid in the period that ends at t.
        benchmark : Series, optional
            The peers' price-to-book ratio by date. Give the model the same benchmark.
        periods_per_year : float, optional
            Needed only without dates.

        Returns
        -------
        PriceToBookDynamics
            At the frequency of these tables.
        """
        peers = read_peers(prices, book_values, dividends, benchmark, periods_per_year)
        return cls(**fit_peers(peers), relative=benchmark is not None)


def at_frequency(given: PriceToBookDynamics, periods_per_year: float) -> PriceToBookDynamics:
    """The same dynamics at another frequency, with the same stationary variance of the ratio."""
    length = given.periods_per_year / periods_per_year
    if length == 1:
        return given
    persistence = given.persistence**length
    variance = given.volatility**2 * (1 - persistence**2) / (1 - given.persistence**2)
    return replace(
        given,
        persistence=persistence,
        volatility=math.sqrt(variance),
        periods_per_year=periods_per_year,
        profit_sd=given.profit_sd * length,
        profit_persistence=given.profit_persistence**length,
    )


#: Without and with a benchmark, from `python -m tests.benchmarks.private.listed`.
LISTED = {
    False: PriceToBookDynamics(
        0.9755,
        0.1475,
        0.9914,
        1.0574,
        0.36,
        passthrough=0.3755,
        profit_sd=0.019,
        profit_persistence=0.9081,
        relative=False,
    ),
    True: PriceToBookDynamics(
        0.9806,
        0.1311,
        0.9858,
        0.0029,
        0.3387,
        passthrough=0.5398,
        profit_sd=0.0167,
        profit_persistence=0.9398,
        relative=True,
    ),
}
