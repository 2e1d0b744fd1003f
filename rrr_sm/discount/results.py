"""What ``cost_of_equity`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrr_sm.base.rates import critical_value, rate_table
from rrr_sm.base.results import BaseResults
from rrr_sm.core.errors import InputError, record_warnings
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Labelled
from rrr_sm.discount import checks, formulas, plots, summary, workbook
from rrr_sm.discount.assumptions import ASSUMPTIONS, check_assumption, check_fade_years
from rrr_sm.discount.timeline import show_day
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.io.saving.archive import Saved
from rrr_sm.reporting.content import Answer, Chart, Details, Origin, Report
from rrr_sm.reporting.formats import PERCENT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ["fading", "lasting", "capm", "forward", "history", "history_weight"]


class CostOfEquity(BaseResults):
    """The cost of equity of one company or many, as ``cost_of_equity`` gives it.

    ``summary()`` shows the rate, each method with its weight, every input and assumption, and
    why a method is missing.
    """

    def __init__(
        self,
        cases: pd.DataFrame,
        fade_years: int,
        statements: pd.DataFrame,
        by_date: pd.DataFrame,
        yields: pd.Series,
        warnings: Sequence[str],
        origin: Origin,
    ) -> None:
        #: Companies by every input and figure at the last price: see ``formulas.with_rates``.
        self._cases = cases
        self._fade_years = fade_years
        #: The rows behind those figures, for a few companies: see ``Accounts.behind``.
        self._statements = statements
        self._by_date = by_date
        #: The riskless yield on the dates of ``by_date``.
        self._yields = yields
        self._warnings = list(warnings)
        self._origin = origin

    def __repr__(self) -> str:
        rates = self.required_return().to_string(float_format=PERCENT, max_rows=10)
        return f"Cost of equity per year, with 95% intervals. See summary().\n{rates}"

    @property
    def methods(self) -> pd.DataFrame:
        """Companies by the rate of each method, with NaN where a method does not apply.

        ``fading`` and ``lasting`` are implied by the price. ``forward`` lies halfway between
        their mean and ``capm``, plus the extra premium. ``history`` is the past compound return,
        moved to today's yield, and ``history_weight`` is its share in the estimate.
        """
        return self._cases[_METHODS].copy()

    @property
    def by_date(self) -> Labelled:
        """The forward rate at every priced date: a Series, or dates by companies.

        Each rests on the statements and the yield up to its date. The beta and the other
        assumptions are the same at all dates, and so is a yield that was given as one number.
        Before a company's first statement, the CAPM stands alone. The next three years rest on
        few statements, and the very first is taken as a year's.
        """
        return _squeezed(self._by_date.copy())

    def required_return(self, alpha: float = 0.05) -> pd.DataFrame:
        """The cost of equity at each company's last price, with its interval.

        Parameters
        ----------
        alpha : float
            The interval's level is 1 - alpha.

        Returns
        -------
        DataFrame
            Companies by ``estimate``, ``std_err``, ``lower`` and ``upper``. It is an expected
            (arithmetic) return per year, and ``wacc`` takes it as such. The interval leaves out
            any error in ``premium`` and ``long_run_roe``: see ``sensitivity``.
        """
        if isinstance(alpha, str):
            raise InputError(
                "A cost of equity is always an arithmetic rate. Call required_return() without "
                f"{alpha!r}."
            )
        estimate, error = self._cases["estimate"], self._cases["std_err"]
        margin = critical_value(check_probability(alpha)) * error
        values = np.column_stack([estimate, error, estimate - margin, estimate + margin])
        return rate_table(values, self._cases.index, "arithmetic", alpha)

    def sensitivity(self, **ranges: ArrayLike) -> Labelled:
        """The estimate over a grid of one or two assumptions, with all else as it is.

        Parameters
        ----------
        **ranges : array_like
            The values to try for one or two of ``riskless``, ``beta``, ``premium``,
            ``extra_premium``, ``past_riskless``, ``long_run_roe`` and ``fade_years``.

        Returns
        -------
        Series or DataFrame
            With one assumption, its values by companies, or a Series for one company. With two,
            the first runs down the rows and the second across; for several companies the rows
            are (company, value).

        Notes
        -----
        The weight of ``history`` is found anew at each point. It grows as the implied rate and
        the CAPM move apart, so the estimate need not rise with ``premium`` or ``beta``.

        Examples
        --------
        >>> import rrr_sm
        >>> accounts = rrr_sm.datasets.three_companies_accounts()
        >>> result = rrr_sm.cost_of_equity(accounts, riskless=0.015)
        >>> result.sensitivity(premium=[0.04, 0.05, 0.06]).round(3)
                   JNJ    PEP    JPM
        premium
        0.04     0.049  0.049  0.071
        0.05     0.054  0.054  0.076
        0.06     0.059  0.059  0.081
        """
        if not 1 <= len(ranges) <= 2 or not set(ranges) <= set(ASSUMPTIONS):
            raise InputError(
                f"sensitivity takes one or two of {', '.join(ASSUMPTIONS)}, as in "
                f"sensitivity(premium=[0.04, 0.06]). It was given {listing(ranges) or 'none'}."
            )
        axes = [_axis(values, name) for name, values in ranges.items()]
        companies = self._cases.index
        check_memory(len(companies) * np.prod([len(a) for a in axes]), "The grid", "Try fewer.")
        with record_warnings():
            rates = [self._varied(dict(zip(ranges, at, strict=True))) for at in product(*axes)]
        if len(axes) == 1:
            return _squeezed(pd.DataFrame(rates, axes[0], companies))
        rows = axes[0] if len(companies) == 1 else pd.MultiIndex.from_product([companies, axes[0]])
        return pd.DataFrame(np.transpose(rates).reshape(len(rows), -1), rows, axes[1])

    def _varied(self, changes: dict[str, Any]) -> Any:
        """Each company's estimate under other assumptions."""
        fade_years = changes.pop("fade_years", self._fade_years)
        cases = formulas.with_rates(self._cases.assign(**changes), fade_years)
        if changes.keys() & {"riskless", "long_run_roe"}:
            checks.warn_of(cases, checks.of_yield_level(cases))
        return cases["estimate"].to_numpy()

    def plot(self, companies: str | Sequence[Any] | None = None, alpha: float = 0.05) -> Figure:
        """The methods' ranges side by side, and the forward rate through time against the yield.

        Parameters
        ----------
        companies : str or list, optional
            The companies to draw, by default all. More than four are drawn as one, by their
            median and the range that holds nine in ten of them.
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        matplotlib.figure.Figure
            The rate through time is left out where it never changes, as with one price.
        """
        names = self._cases.index
        chosen = (
            names if companies is None else pd.Index(np.atleast_1d(np.array(companies, object)))
        )
        if len(unknown := chosen.difference(names)) or chosen.empty:
            raise InputError(f"companies has {listing(unknown)}. Choose from {listing(names)}.")
        cases, by_date = self._cases.loc[chosen], self._by_date[chosen]
        return plots.plot(cases, self._fade_years, by_date, self._yields, check_probability(alpha))

    def _content(self, alpha: float) -> Report:
        rates = self.required_return(alpha)
        tables = summary.tables(self._cases, self._fade_years, rates, alpha)
        return Report("Cost of equity", tables, summary.notes(self._cases), self._warnings)

    def _details(self, alpha: float) -> Details:
        frame = self.required_return(alpha)
        if self._cases["day"].count():
            frame["date"] = self._cases["day"].map(show_day)
        return Details(
            answer=Answer("Cost of equity", frame, PERCENT, summary.MEANING),
            charts=[Chart(lambda: self.plot(alpha=alpha), plots.caption(self._by_date))],
            tables=summary.further_tables(self._cases, self._fade_years, self._statements),
            origin=self._origin,
            limits=summary.LIMITS,
            live_sheets=partial(workbook.add_live_sheets, self._cases, self._fade_years),
        )

    def _saved(self) -> Saved:
        # The figures themselves are kept, so that a later change of method leaves them alone.
        state = {
            "cases": self._cases,
            "fade_years": self._fade_years,
            "statements": self._statements,
            "by_date": self._by_date,
            "yields": self._yields,
            "warnings": self._warnings,
        }
        return Saved(type(self), {}, state, origin=self._origin)

    @classmethod
    def _rebuild(cls, saved: Saved) -> CostOfEquity:
        check_fade_years(saved.state["fade_years"])
        return cls(**saved.state, origin=saved.origin)


def _squeezed(table: pd.DataFrame) -> Labelled:
    return table.iloc[:, 0] if table.shape[1] == 1 else table


def _axis(values: Any, name: str) -> pd.Index:
    """The checked values of one assumption."""
    values = np.atleast_1d(values)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} must be a list of the values to try.")
    if name == "fade_years":
        return pd.Index([check_fade_years(value) for value in values.tolist()], name=name)
    return pd.Index(check_assumption(values, name), name=name)
