"""One fit for every company of a market."""

from __future__ import annotations

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any

import joblib
import numpy as np
import pandas as pd

from rrr_sm.core.errors import (
    EstimationError,
    IdentificationWarning,
    InputError,
    collect_warnings,
    warn,
)
from rrr_sm.core.progress import progress_bar


class Universe:
    """What ``fit_each`` returns.

    Attributes
    ----------
    results : dict
        What ``fit`` returned, by name, in the order of the data.
    errors : dict
        The exception of each company whose fit failed.
    warnings : dict
        A list of warnings for each company that had any.
    """

    def __init__(self) -> None:
        self.results: dict[Any, Any] = {}
        self.errors: dict[Any, Exception] = {}
        self.warnings: dict[Any, list[Warning]] = {}

    def __repr__(self) -> str:
        return (
            f"<{len(self.results)} results, {len(self.errors)} errors, "
            f"{len(self.warnings)} companies with warnings>"
        )

    def required_return(self, *args: Any, **kwargs: Any) -> pd.DataFrame:
        """The ``required_return`` of every result, with the same arguments, as one table.

        Rows are the names, or (name, company) if a result has several companies. A company
        without a long run has NaN. Its cause, and any other warning, is added to ``warnings``.
        """
        tables, troubled = {}, []
        for name, result in self.results.items():
            with collect_warnings() as caught:
                try:
                    tables[name] = result.required_return(*args, **kwargs)
                except EstimationError as error:
                    tables[name] = pd.DataFrame(np.nan, [name], _COLUMNS)
                    caught.append(IdentificationWarning(str(error)))
            for warning in caught:
                known = self.warnings.setdefault(name, [])
                known += [] if str(warning) in map(str, known) else [warning]
                troubled.append((name, warning))
        if not tables:
            first = next(iter(self.errors.values()))
            raise EstimationError(f"Every fit failed; see errors. The first was: {first}")
        if troubled:
            names, first_warning = list(dict(troubled)), troubled[0][1]
            warn(
                f"The rates of {len(names)} companies, such as {names[:5]}, come with a warning; "
                f"see warnings. The first is: {first_warning}",
                type(first_warning),
            )
        return _one_table(tables)


_COLUMNS = ["estimate", "std_err", "lower", "upper"]


def _one_table(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    attrs = [table.attrs for table in tables.values() if table.attrs]
    periods = sorted({each["period"] for each in attrs})
    if len(periods) > 1:
        raise InputError(f"The rates are per {' and per '.join(periods)}. Use annualize=True.")
    if all(len(table) == 1 for table in tables.values()):
        index = pd.Index(list(tables))
    else:
        index = pd.MultiIndex.from_tuples([(n, c) for n, t in tables.items() for c in t.index])
    joined = pd.DataFrame(np.vstack([t.to_numpy() for t in tables.values()]), index, _COLUMNS)
    joined.attrs = dict(attrs[0]) if attrs else {}
    return joined


class _WarningRouter:
    """Records each thread's warnings apart.

    ``warnings.catch_warnings`` changes the whole process, so threads that used it side by side
    would take each other's. Here the first thread to enter sets it up, and the last one undoes it.
    """

    def __init__(self) -> None:
        self._lock, self._undo = threading.Lock(), ExitStack()
        self._lists: dict[int, list[Warning]] = {}

    @contextmanager
    def record(self) -> Iterator[list[Warning]]:
        caught: list[Warning] = []
        thread = threading.get_ident()
        with self._lock:
            if not self._lists:
                self._take_over()
            outer, self._lists[thread] = self._lists.get(thread), caught
        try:
            yield caught
        finally:
            with self._lock:
                del self._lists[thread]
                if outer is not None:
                    self._lists[thread] = outer
                if not self._lists:
                    self._undo.close()

    def _take_over(self) -> None:
        show = warnings.showwarning

        def route(message: Any, *details: Any) -> None:
            caught = self._lists.get(threading.get_ident())
            if caught is None:
                show(message, *details)
            else:
                caught.append(message)

        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always")
        warnings.showwarning = route  # type: ignore[assignment]


_ROUTER = _WarningRouter()


def _fit_one(fit: Callable[[Any], Any], data: Any) -> tuple[Any, Exception | None, list[Warning]]:
    with _ROUTER.record() as caught:
        try:
            return fit(data), None, caught
        except Exception as error:
            try:
                # The copy holds no traceback, and is known to survive the way back.
                return None, pickle.loads(pickle.dumps(error)), caught
            except Exception:
                return None, RuntimeError(f"{type(error).__name__}: {error}"), caught


def _while_listed(column: pd.Series) -> pd.Series:
    known = np.flatnonzero(pd.notna(column.to_numpy()))
    return (column.iloc[known[0] : known[-1] + 1] if len(known) else column).copy()


def _fit_batch(fit: Callable[[Any], Any], batch: pd.DataFrame | list[Any]) -> list[Any]:
    if isinstance(batch, pd.DataFrame):
        batch = [_while_listed(column) for _, column in batch.items()]
    return [_fit_one(fit, data) for data in batch]


def _batches(data: pd.DataFrame | Mapping[Any, Any], workers: int) -> Iterator[Any]:
    """Batches that shrink towards the end, so that the workers finish together.

    Sending companies one by one would cost the parent a fifth of a quick fit's time.
    """
    values = data if isinstance(data, pd.DataFrame) else list(data.values())
    start, count = 0, len(data.keys())
    while start < count:
        part = slice(start, start + min(20, (count - start) // (3 * workers) + 1))
        yield values.iloc[:, part] if isinstance(values, pd.DataFrame) else values[part]
        start = part.stop


def fit_each(
    data: pd.DataFrame | Mapping[Any, Any],
    fit: Callable[[Any], Any],
    *,
    n_jobs: int | None = -1,
    progress: bool | None = None,
) -> Universe:
    """Call ``fit`` on every company. One company's failure is recorded, and the rest go on.

    Parameters
    ----------
    data : DataFrame or dict
        ``fit`` gets each column, without the blanks before its first value and after its last,
        or each value of the dict.
    fit : callable
        Such as ``lambda returns: DDMMarkovSwitchingVAR(returns).fit()``.
    n_jobs : int
        The number of joblib workers; -1 is all cores. ``joblib.parallel_config`` chooses where
        they run, such as on a Dask cluster.
    progress : bool, optional
        Show a bar. By default it shows on a terminal or in a notebook if the work is long.

    Returns
    -------
    Universe
        With ``results``, ``errors`` and ``warnings`` by name, and ``required_return``.
    """
    if isinstance(data, pd.DataFrame) and not data.columns.is_unique:
        twice = data.columns[data.columns.duplicated()][0]
        raise InputError(f"data has two columns named {twice!r}. Rename or drop one.")
    if not isinstance(data, pd.DataFrame | Mapping) or not len(data.keys()):
        raise InputError("data must be a DataFrame with a column per company, or a dict by name.")
    if not callable(fit) or isinstance(fit, type):
        raise InputError(
            "fit must be a function that returns fitted results, such as "
            "lambda returns: DDMMarkovSwitchingVAR(returns).fit()."
        )
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1)
    batches = _batches(data, joblib.effective_n_jobs(n_jobs))
    outcomes = chain.from_iterable(parallel(joblib.delayed(_fit_batch)(fit, b) for b in batches))
    universe = Universe()
    with progress_bar(len(data.keys()), "companies", progress) as bar:
        for name, (result, error, caught) in zip(data, outcomes, strict=True):
            if error is None:
                universe.results[name] = result
            else:
                universe.errors[name] = error
            if caught:
                universe.warnings[name] = caught
            bar.update()
    return universe
