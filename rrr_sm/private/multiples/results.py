"""The results of ``PrivateCompanyValuation``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from rrr_sm.base.results import BaseResults
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Steps, TableLike
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_flag, check_probability
from rrr_sm.io.saving.archive import Saved
from rrr_sm.private.bands import band_table
from rrr_sm.private.multiples import plots, summary
from rrr_sm.private.multiples.data.calendar import YEAR
from rrr_sm.private.multiples.data.market import MULTIPLES
from rrr_sm.private.multiples.data.tables import of_one_kind
from rrr_sm.private.multiples.path import Path
from rrr_sm.reporting.content import Chart, Details, Origin, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rrr_sm.io.readers import MarketData
    from rrr_sm.private.multiples.model import PrivateCompanyValuation

Dates: TypeAlias = Steps | Sequence[Steps] | pd.Index
_FURTHEST_YEARS = 100


class PrivateCompanyValuationResults(BaseResults):
    """A private company's value through time, and what it rests on.

    Attributes
    ----------
    model : PrivateCompanyValuation
        The model that was fitted.
    """

    _origin = Origin()

    def __init__(self, model: PrivateCompanyValuation, paths: list[Path]) -> None:
        self.model, self._paths = model, paths

    def value(
        self, alpha: float = 0.05, filtered: bool = False, at: Dates | None = None
    ) -> pd.DataFrame:
        """The value of the equity, in the accounts' unit.

        Parameters
        ----------
        alpha : float
            The band's level is 1 - alpha.
        filtered : bool
            Let each row use only what is dated up to it. A row with nothing before it is NaN.
        at : date or list of dates, optional
            The dates to value at, which may be later than the data. Beyond the data, the value
            moves with the peers as far as they are known, and then grows at the usual rate. By
            default, the date of each statement and known value, oldest first.

        Returns
        -------
        DataFrame
            Dates, or (company, date), by ``estimate`` (the median), ``lower`` and ``upper``.
        """
        return self._table(alpha, filtered, at, per_book=False)

    def price_to_book(
        self, alpha: float = 0.05, filtered: bool = False, at: Dates | None = None
    ) -> pd.DataFrame:
        """The value over the latest book value, to which any capital raised since is added.

        Parameters
        ----------
        alpha, filtered, at
            As in ``value``.

        Returns
        -------
        DataFrame
            Laid out as ``value`` is. A row is NaN without a book value above zero.
        """
        return self._table(alpha, filtered, at, per_book=True)

    def _table(self, alpha: float, filtered: bool, at: Any, per_book: bool) -> pd.DataFrame:
        alpha, filtered, bands = check_probability(alpha), check_flag(filtered, "filtered"), {}
        asked = None if at is None else _read_dates(at)
        for path in self._paths:
            company = path.company
            days = company.days if asked is None else company.calendar.days(asked, "at")
            if np.abs(days - company.days[-1]).max() > _FURTHEST_YEARS * YEAR and asked is not None:
                raise InputError(
                    f"at is over {_FURTHEST_YEARS} years from the data. Check its dates."
                )
            band = path.band(days, alpha, filtered)
            if per_book:
                book = company.book_at(days, filtered)
                band /= np.where(book > 0, book, np.nan)[:, None]
            bands[company.name] = (company.calendar.labels(days) if asked is None else asked, band)
        return band_table(bands, alpha)

    @property
    def appraisals(self) -> pd.DataFrame:
        """What each multiple says that the equity is worth at each statement, after the discount.

        ``price_to_book``, ``price_to_earnings`` and ``price_to_sales`` hold the multiple times the
        book value, the mean of recent earnings and a year's revenue. They are NaN where that figure
        is unknown or not above zero. ``combined`` is the appraisal that the model makes of them.
        """
        tables = {}
        for company in (path.company for path in self._paths):
            values = np.column_stack([company.appraisal.plain, company.appraisal.value])
            index = company.calendar.labels(company.figures.days)
            columns = [*MULTIPLES, "combined"]
            tables[company.name] = pd.DataFrame(
                np.where(values > 0, values, np.nan), index, columns
            )
        first, *others = tables.values()
        return pd.concat(tables, names=["company", first.index.name or "date"]) if others else first

    def append(
        self,
        book_value: TableLike | MarketData | None = None,
        earnings: TableLike | None = None,
        revenue: TableLike | None = None,
        *,
        dividends: TableLike | None = None,
        capital_raised: TableLike | None = None,
        known_values: TableLike | None = None,
        anchor_sd: float | TableLike | None = None,
        multiples: Mapping[Any, Any] | pd.DataFrame | None = None,
        index: TableLike | None = None,
        refit: bool = False,
    ) -> PrivateCompanyValuationResults:
        """New results with further statements, known values or rows of the peers.

        Parameters
        ----------
        book_value, earnings, revenue, dividends, capital_raised, known_values, index : optional
            The new rows, as the model takes them. They may not contradict the old ones.
        anchor_sd : float or table, optional
            For the new known values. By default the model's own number, or else 0.05.
        multiples : dict or DataFrame, optional
            Further rows by date. Plain numbers hold from the first new statement or known value.
        refit : bool
            Accepted as the other models accept it. There is nothing to fit again.

        Returns
        -------
        PrivateCompanyValuationResults
            As from a model of all the data, with the same constants and discount.
        """
        check_flag(refit, "refit")
        new = {
            "book_value": book_value,
            "earnings": earnings,
            "revenue": revenue,
            "dividends": dividends,
            "capital_raised": capital_raised,
            "known_values": known_values,
            "anchor_sd": anchor_sd,
            "multiples": multiples,
            "index": index,
        }
        return self.model._appended(new).fit()

    def plot(self, alpha: float = 0.05, filtered: bool = False) -> Figure:
        """Plot each company's value through time, above what each method says of it today.

        Parameters
        ----------
        alpha : float
            The bands' level is 1 - alpha.
        filtered : bool
            Draw the value at each date from what is dated up to it.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.plot(self._paths, check_probability(alpha), check_flag(filtered, "filtered"))

    def _content(self, alpha: float) -> Report:
        return summary.content(self._paths, alpha, self._whole_origin.warnings)

    def _details(self, alpha: float) -> Details:
        caption = "The value through time, and what each method says of it at the last date."
        charts = [Chart(partial(plots.plot, [path], alpha, False), caption) for path in self._paths]
        return summary.details(self._paths, alpha, charts, self._whole_origin)

    @property
    def _whole_origin(self) -> Origin:
        return self.model._origin + self._origin

    def _saved(self) -> Saved:
        return Saved(type(self.model), self.model._arguments, {}, origin=self._whole_origin)


def _read_dates(at: Any) -> pd.Index:
    labels = at if isinstance(at, pd.Index) else pd.Index([at] if np.ndim(at) == 0 else list(at))
    index = dates.parse_index(of_one_kind(labels, "at"), "at")
    if index.empty or index.hasnans:
        raise InputError('at must be a date, such as "2025-06-30", or a list of dates.')
    return index
