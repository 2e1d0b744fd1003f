"""The door of every model: its inputs are checked, aligned and stripped of labels here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array, Data
from rrr_sm.inputs import dates
from rrr_sm.inputs.arguments import check_choice, check_positive
from rrr_sm.inputs.tables import align, as_table, is_labelled, label_like, on_own_calendar, refuse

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
        return [*TREND_TERMS[self.trend], *map(str, self.exog_names)]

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
    name: str = "endog",
    constant_companies: bool = False,
) -> Sample:
    """Trim incomplete ends, give gaps their place in time, and refuse degenerate columns.

    The tables share one index, as ``read_inputs`` leaves them. ``name`` is what messages call
    ``companies``, which may be constant only if ``constant_companies`` says so.
    """
    check_choice(trend, "trend", TREND_TERMS)
    check_choice(missing, "missing", ("skip", "raise"))
    main = companies.to_frame() if isinstance(companies, pd.Series) else companies
    given = {name: main, "economic": economic, "exog": exog}
    tables = {key: table for key, table in given.items() if table is not None}
    values = np.concatenate([table.to_numpy() for table in tables.values()], axis=1)
    labels = [label for table in tables.values() for label in table.columns]
    rows = _complete_span(values, labels)
    # An index that is shared, not sliced, is pickled once on its way back from a worker.
    index = main.index if rows == slice(0, len(main)) else main.index[rows]
    index, values = _with_gaps(index, values[rows], tables, missing)
    n = len(labels) - (0 if exog is None else exog.shape[1])
    _check_names([*labels, *TREND_TERMS[trend]])
    psi = np.concatenate([trend_terms(trend, 0, len(index)), values[:, n:]], axis=1)
    if periods_per_year is not None:
        check_positive(periods_per_year, "periods_per_year")
    sample = Sample(
        index, np.ascontiguousarray(values[:, :n]), psi, labels[:n], main.shape[1], trend,
        labels[n:], periods_per_year or dates.infer_periods_per_year(main.index),
        is_series=isinstance(companies, pd.Series) and n == 1,
    )  # fmt: skip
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


def _with_gaps(
    index: pd.Index, values: Array, tables: dict[str, pd.DataFrame], missing: str
) -> tuple[pd.Index, Array]:
    full = index
    if not isinstance(index, pd.RangeIndex):
        steps = dates.steps_between(index)
        if (steps == 0).any():
            at = int(np.flatnonzero(steps == 0)[0])
            warn(
                f"{dates.show(index[at])} and {dates.show(index[at + 1])} are much less than a "
                "period apart, and still count as two periods. Drop one, or resample the data."
            )
        if (steps > 1).any():
            full = dates.with_absent_periods(index)
            values = pd.DataFrame(values, index).reindex(full).to_numpy()
    gaps = np.flatnonzero(np.isnan(values).any(axis=1))
    if len(gaps) and missing == "raise":
        for key, table in tables.items():
            inside = table.reindex(full)
            problem = 'is missing. Fill it, or pass missing="skip"'
            refuse(inside, inside.isna().to_numpy(), key, problem)
    if len(gaps):
        warn(
            f"{len(gaps)} row(s) inside the sample are incomplete or absent, first "
            f"{dates.show(full[gaps[0]])}. They keep their place in time and add nothing to the "
            'likelihood. Fill them, or pass missing="raise" to refuse such data.'
        )
    return full, values


def _check_names(labels: list[Any]) -> None:
    names = list(map(str, labels))
    for name in names if len(set(names)) < len(names) else ():
        if names.count(name) > 1:
            remedy = 'Drop that column, or pass trend="n".' if name == "const" else "Rename one."
            raise InputError(
                f"Two columns of the data, exog and trend are both named {name!r}. {remedy}"
            )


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
        both = ' The trend holds "const": with a constant in exog, pass trend="n".'
        raise InputError(
            f"The columns {guilty} are collinear: each follows exactly from the others. Drop one."
            + (both if "const" in guilty else "")
        )
