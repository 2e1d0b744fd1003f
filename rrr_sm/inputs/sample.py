"""The door of every model: its inputs are checked, aligned and stripped of labels here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates, markets
from rrr_sm.inputs.alignment import align
from rrr_sm.inputs.arguments import check_choice, check_positive
from rrr_sm.inputs.tables import as_table, is_labelled, label_like, on_own_calendar, refuse

TREND_TERMS = {"n": [], "c": ["const"], "t": ["trend"], "ct": ["const", "trend"]}


@dataclass(frozen=True)
class Design:
    """The regression y[t] = coefs @ x[t] + error. Rows that are not ``valid`` may hold NaN."""

    index: pd.Index
    y: Array  # rows x variables
    x: Array  # rows x regressors: psi, then the first lag of every variable, then the second...
    valid: Array  # rows: whether y[t] and x[t] are both known
    regressors: list[str]


@dataclass(frozen=True)
class Sample:
    """A model's data on a calendar without holes. Gaps are NaN; the end rows are complete."""

    index: pd.Index
    y: Array  # rows x variables: the companies, then the economic variables
    psi: Array  # rows x terms: the trend terms, then the exogenous variables
    names: list[Any]
    n_companies: int
    trend: str
    exog_names: list[Any]
    periods_per_year: float | None
    is_series: bool

    @property
    def companies(self) -> list[Any]:
        return self.names[: self.n_companies]

    @property
    def psi_names(self) -> list[str]:
        terms = TREND_TERMS[self.trend]
        return [
            *terms,
            *(f"exog.{name}" if name in terms else str(name) for name in self.exog_names),
        ]

    @property
    def psi_mean(self) -> Array:
        return np.asarray(np.nanmean(self.psi, axis=0))

    def label(self, values: Array, index: pd.Index) -> Any:
        """Rows by variables as a DataFrame, or as a Series for a model of one Series."""
        if self.is_series:
            return pd.Series(values[:, 0], index=index, name=self.names[0])
        return pd.DataFrame(values, index=index, columns=self.names)

    def design(self, order: int) -> Design:
        """Every variable on psi and ``order`` lags. The first ``order`` rows only serve as lags."""
        rows, n = self.y.shape
        if rows <= order:
            raise InputError(f"The data have {rows} rows: too few for order={order}. Lower it.")
        check_memory(4 * rows * n * (order + 1), f"A model with {order} lags", "Lower order.")
        lags = [self.y[order - lag : rows - lag] for lag in range(1, order + 1)]
        y, x = self.y[order:], np.concatenate([self.psi[order:], *lags], axis=1)
        valid = ~np.isnan(y.sum(axis=1) + x.sum(axis=1))
        if not valid.any():
            raise InputError(f"The gaps leave no row with all of its {order} lags. Lower order.")
        lag_names = [
            f"ar.L{lag}" if n == 1 else f"L{lag}.{name}"
            for lag in range(1, order + 1)
            for name in self.names
        ]
        index = self.index[order:] if order else self.index
        return Design(index, y, x, valid, self.psi_names + lag_names)


def trend_terms(trend: str, first_row: int, rows: int) -> Array:
    """The constant and the time trend, which is 1 in the sample's first row."""
    terms = np.ones((rows, len(TREND_TERMS[trend])))
    if "t" in trend:
        terms[:, -1] = np.arange(first_row + 1, first_row + rows + 1)
    return terms


def read_inputs(main: Data, name: str, **others: Data) -> list[Any]:
    """``main`` as a clean table, then each of ``others`` on its rows (None stays None).

    These are what a model records as its arguments: passing them back gives the same model.
    A main input of one dimension comes back as a Series.
    """
    table = on_own_calendar(as_table(main, name))
    aligned = [
        None
        if data is None
        else align(label_like(data, key, main, "x" if key == "exog" else key), table.index, key)
        for key, data in others.items()
    ]
    one_series = main.ndim == 1 if is_labelled(main) else np.ndim(main) == 1
    return [table.iloc[:, 0] if one_series else table, *aligned]


def make_sample(
    companies: pd.Series | pd.DataFrame,
    exog: pd.DataFrame | None,
    economic: pd.DataFrame | None,
    *,
    trend: str,
    periods_per_year: float | None,
    missing: str,
    name: str = "The data",
    constant_companies: bool = False,
) -> Sample:
    """Trim incomplete ends, give gaps their place in time, and refuse degenerate columns.

    The tables share one index, as ``read_inputs`` leaves them. ``name`` is what messages call
    them. ``companies`` may be constant only if ``constant_companies`` says so. Without
    ``periods_per_year`` they must be log returns, which are added up over other markets' closures.
    """
    check_choice(trend, "trend", TREND_TERMS)
    check_choice(missing, "missing", ("skip", "raise"))
    main = companies.to_frame() if isinstance(companies, pd.Series) else companies
    tables = [table for table in (main, economic, exog) if table is not None]
    if periods_per_year is not None:
        check_positive(periods_per_year, "periods_per_year")
    elif len(shared := markets.on_shared_days(main)) < len(main):
        main, tables = shared, [shared, *(table.loc[shared.index] for table in tables[1:])]
    values = np.concatenate([table.to_numpy() for table in tables], axis=1)
    labels = [label for table in tables for label in table.columns]
    rows = _complete_span(values, labels)
    # An index that is shared, not sliced, is pickled once on its way back from a worker.
    index = main.index if rows == slice(0, len(main)) else main.index[rows]
    periods_per_year = periods_per_year or _count_periods(main, rows)
    index, values = _with_gaps(index, values[rows])
    _tell_of_gaps(index, values, labels, name if missing == "raise" else None)
    n = len(labels) - (0 if exog is None else exog.shape[1])
    _check_names(labels)
    psi = np.concatenate([trend_terms(trend, 0, len(index)), values[:, n:]], axis=1)
    sample = Sample(
        index=index,
        y=np.ascontiguousarray(values[:, :n]),
        psi=psi,
        names=labels[:n],
        n_companies=main.shape[1],
        trend=trend,
        exog_names=labels[n:],
        periods_per_year=periods_per_year,
        is_series=isinstance(companies, pd.Series) and n == 1,
    )
    _check_columns(sample, first=main.shape[1] if constant_companies else 0)
    return sample


def _complete_span(values: Array, labels: list[Any]) -> slice:
    absent = np.isnan(values)
    complete = np.flatnonzero(~absent.any(axis=1))
    if len(complete) < 2:
        worst = labels[int(absent.sum(axis=0).argmax())]
        cause = f", and {worst!r} misses the most values" if absent.any() else ""
        raise InputError(f"Too few rows: the data have {len(complete)} complete row(s){cause}.")
    return slice(complete[0], complete[-1] + 1)


def _count_periods(companies: pd.DataFrame, rows: slice) -> int | None:
    """Rows in a year. Trading days are counted in the ``rows`` that the model uses."""
    kind = dates.infer_periods_per_year(companies.index)
    if kind not in (252, None):
        return dates.rows_per_year(companies.index)
    filled = ~np.isnan(companies.to_numpy()[rows]).any(axis=1)
    return dates.rows_per_year(companies.index[rows], filled) or kind


def _with_gaps(index: pd.Index, values: Array) -> tuple[pd.Index, Array]:
    """The rows, with a blank one for each period that they skip."""
    if isinstance(index, pd.RangeIndex):
        return index, values
    steps = dates.steps_between(index)
    if (steps == 0).any():
        at = int(np.flatnonzero(steps == 0)[0])
        warn(
            f"{dates.show(index[at])} and {dates.show(index[at + 1])} are much less than a "
            "period apart, and still count as two periods. Drop one, or resample the data."
        )
    elif dates.has_live_row(index):
        warn(
            f"The rows are dated on the first day of each period, but the last is dated "
            f"{dates.show(index[-1])}. It counts as a whole period. If it is a live quote, drop it."
        )
    if not (steps > 1).any():
        return index, values
    full = dates.with_absent_periods(index)
    return full, pd.DataFrame(values, index).reindex(full).to_numpy()


def _tell_of_gaps(index: pd.Index, values: Array, labels: list[Any], refuse_as: str | None) -> None:
    """Warn of incomplete rows or, given a name for the data, refuse them."""
    gaps = np.flatnonzero(np.isnan(values).any(axis=1))
    if len(gaps) and refuse_as:
        problem = 'is missing. Fill it, or pass missing="skip"'
        refuse(pd.DataFrame(values, index, labels), np.isnan(values), refuse_as, problem)
    if len(gaps):
        warn(
            f"{len(gaps)} row(s) inside the sample are incomplete or absent, first "
            f"{dates.show(index[gaps[0]])}. They keep their place in time and add nothing to the "
            'likelihood. Fill them, or pass missing="raise" to refuse such data.'
        )


def _check_names(labels: list[Any]) -> None:
    for name, count in Counter(map(str, labels)).items():
        if count > 1:
            raise InputError(f"Two of the model's variables are both named {name!r}. Rename one.")


def _check_columns(sample: Sample, first: int) -> None:
    complete = ~np.isnan(sample.y.sum(axis=1) + sample.psi.sum(axis=1))
    y, psi, names = sample.y[complete, first:], sample.psi[complete], sample.names[first:]
    for name, spread, size in zip(names, np.ptp(y, axis=0), np.abs(y).max(axis=0), strict=True):
        if spread <= 1e-12 * size:
            raise InputError(f"{name!r} is constant, so it has no variance to model. Drop it.")
        if not 1e-100 < size < 1e100:
            raise InputError(f"{name!r} reaches {size:g}: too extreme to square. Rescale it.")
    check_independent(psi, sample.psi_names)
    if len(y) > y.shape[1] + psi.shape[1]:
        check_independent(np.concatenate([psi, y], axis=1), [*sample.psi_names, *names])
    elif y.shape[1] > 1:
        # With so few rows the columns cannot be independent, but copies are still mistakes.
        copies = pd.DataFrame(y.T, index=names).duplicated(keep=False)
        if copies.any():
            raise InputError(f"The columns {list(copies.index[copies])} are equal. Drop one.")


def check_independent(columns: Array, names: Sequence[Any]) -> None:
    """Refuse collinear columns, and name them. With fewer rows than columns, pass."""
    if columns.shape[1] == 0 or len(columns) < columns.shape[1]:
        return
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    if not norms.all():
        raise InputError(f"{names[int(norms.argmin())]!r} is zero in every row. Drop it.")
    if columns.shape[1] == 1:
        return
    _, singular, directions = np.linalg.svd(np.linalg.qr(columns / norms, mode="r"))
    if singular[-1] < 1e-10 * singular[0]:
        guilty = [name for name, w in zip(names, directions[-1], strict=True) if abs(w) > 1e-6]
        both = ' To use your own constant, pass trend="n", or put "- 1" in a formula.'
        raise InputError(
            f"The columns {guilty} are collinear: each follows exactly from the others. Drop one."
            + (both if "const" in guilty else "")
        )
