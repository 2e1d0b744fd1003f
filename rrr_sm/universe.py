"""One fit for every company of a market."""

from __future__ import annotations

import math
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

import joblib
import numpy as np
import pandas as pd

from rrr_sm.base.rates import RATE_COLUMNS
from rrr_sm.core.errors import (
    EstimationError,
    IdentificationWarning,
    InputError,
    collect_warnings,
    warn,
)
from rrr_sm.core.progress import progress_bar

#: What one company's fit returned or raised, and its warnings.
_Outcome: TypeAlias = tuple[Any, Exception | None, list[Warning]]
_Companies: TypeAlias = pd.DataFrame | list[Any]

#: Seconds that workers must be expected to save: about twice what it costs to start new ones,
#: and to call on those that are still waiting.
_NEW_WORKERS, _WAITING_WORKERS = 8.0, 0.5
#: joblib stops a worker that has been idle for five minutes.
_WORKERS_WAIT = 240.0
#: So much of the two slowest fits may have gone on imports and compiling, which happen once.
_COMPILING = 60.0
#: When default workers last ran, by how many there were. joblib keeps only the latest set.
_last_workers: dict[int, float] = {}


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

        Parameters
        ----------
        *args, **kwargs
            The arguments of one result's ``required_return``.

        Returns
        -------
        DataFrame
            Rows are the names, or (name, company) if a result has several companies. A company
            without a long run has NaN. Its cause, and any other warning, is added to ``warnings``.
        """
        tables, troubled = {}, []
        for name, result in self.results.items():
            with collect_warnings() as caught:
                try:
                    tables[name] = result.required_return(*args, **kwargs)
                except EstimationError as error:
                    tables[name] = pd.DataFrame(np.nan, [name], RATE_COLUMNS)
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


def _one_table(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    attrs = [table.attrs for table in tables.values() if table.attrs]
    if len(kinds := sorted({each["kind"] for each in attrs})) > 1:
        raise InputError(f"The rates are {' and '.join(kinds)}. Ask each result for one kind.")
    periods = sorted({each["period"] for each in attrs})
    if len(periods) > 1:
        raise InputError(f"The rates are per {' and per '.join(periods)}. Use annualize=True.")
    if all(len(table) == 1 for table in tables.values()):
        index = pd.Index(list(tables))
    else:
        index = pd.MultiIndex.from_tuples([(n, c) for n, t in tables.items() for c in t.index])
    joined = pd.DataFrame(np.vstack([t.to_numpy() for t in tables.values()]), index, RATE_COLUMNS)
    joined.attrs = dict(attrs[0]) if attrs else {}
    if unstable := sum(each.get("unstable_draws", 0) for each in attrs):
        joined.attrs["unstable_draws"] = unstable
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


def _fit_one(fit: Callable[[Any], Any], data: Any) -> _Outcome:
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


def _each(companies: _Companies) -> Iterator[Any]:
    if isinstance(companies, pd.DataFrame):
        return (_while_listed(column) for _, column in companies.items())
    return iter(companies)


def _fit_batch(fit: Callable[[Any], Any], batch: _Companies) -> list[_Outcome]:
    return [_fit_one(fit, data) for data in _each(batch)]


def _batches(companies: _Companies, start: int, count: int, workers: int) -> Iterator[_Companies]:
    """Batches that shrink towards the end, so that the workers finish together.

    Sending companies one by one would cost the parent a fifth of a quick fit's time.
    """
    while start < count:
        part = slice(start, start + min(20, (count - start) // (3 * workers) + 1))
        yield companies.iloc[:, part] if isinstance(companies, pd.DataFrame) else companies[part]
        start = part.stop


def _joblib_is_configured() -> bool:
    backend, n_jobs = joblib.parallel.get_active_backend()
    # joblib makes its default backend anew each time, and keeps one that was chosen.
    return n_jobs is not None or backend is joblib.parallel.get_active_backend()[0]


def _on_workers(
    fit: Callable[[Any], Any], companies: _Companies, start: int, count: int, n_jobs: int | None
) -> Iterator[_Outcome]:
    """The outcomes of the companies from ``start`` on, wherever joblib is set to run."""
    backend, workers = joblib.parallel.get_active_backend()[0], joblib.effective_n_jobs(n_jobs)
    return_as = "generator" if backend.supports_return_generator else "list"
    # The multiprocessing backend could not send a lambda by itself.
    portable = joblib.wrap_non_picklable_objects(fit, keep_wrapper=False)
    batches = _batches(companies, start, count, workers)
    tasks = (joblib.delayed(_fit_batch)(portable, batch) for batch in batches)
    for outcomes in joblib.Parallel(n_jobs, return_as=return_as, batch_size=1)(tasks):
        if workers > 1 and isinstance(backend, joblib.parallel.LokyBackend):
            _last_workers.clear()
            _last_workers[workers] = time.monotonic()
        yield from outcomes


def _seconds_to_send(parcel: object) -> float:
    """How long a copy to another process takes; for ever, if there can be none."""
    start = time.perf_counter()
    try:
        pickle.loads(pickle.dumps(joblib.wrap_non_picklable_objects(parcel)))
    except Exception:
        return math.inf
    return time.perf_counter() - start


def _as_needed(fit: Callable[[Any], Any], companies: _Companies, count: int) -> Iterator[_Outcome]:
    """Fit here, until the pace so far shows that workers would finish the rest sooner."""
    cores, spent, slowest, sending = joblib.cpu_count(), 0.0, [0.0], None
    waiting = time.monotonic() - _last_workers.get(cores, -math.inf) < _WORKERS_WAIT
    for done, data in enumerate(_each(companies), 1):
        start = time.perf_counter()
        outcome = _fit_one(fit, data)
        seconds = time.perf_counter() - start
        yield outcome
        spent, slowest, left = spent + seconds, sorted([*slowest, seconds])[-2:], count - done
        pace = (spent - min(sum(slowest), _COMPILING)) / done
        saved = pace * (left - math.ceil(left / cores))
        saved -= _WAITING_WORKERS if waiting else _NEW_WORKERS
        if saved > 0 and outcome[1] is None:
            sending = sending or _seconds_to_send((fit, data, outcome))
            if saved > left * sending:
                yield from _on_workers(fit, companies, done, count, cores)
                return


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
    n_jobs : int, optional
        The number of joblib workers, which then start at once. With -1, the fits begin in this
        process, and move to all cores once their pace shows that this will save time.
        ``joblib.parallel_config`` chooses where they run, such as on a Dask cluster; under it,
        all of them run there.
    progress : bool, optional
        Show a bar. By default it shows on a terminal or in a notebook if the work is long.

    Returns
    -------
    Universe
        With ``results``, ``errors`` and ``warnings`` by name, and ``required_return``.

    Examples
    --------
    >>> import rrr_sm
    >>> returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies()).assign(STALE=0.0)
    >>> market = rrr_sm.fit_each(returns, lambda y: rrr_sm.ConjugateBVAR(y, order=0).fit())
    >>> list(market.results), list(market.errors)
    (['JNJ', 'PEP', 'JPM'], ['STALE'])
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
    companies = data if isinstance(data, pd.DataFrame) else list(data.values())
    count = len(data.keys())
    if n_jobs != -1:
        outcomes = _on_workers(fit, companies, 0, count, n_jobs)
    elif _joblib_is_configured():
        configured = joblib.parallel.get_active_backend()[1]
        outcomes = _on_workers(fit, companies, 0, count, configured or -1)
    else:
        outcomes = _as_needed(fit, companies, count)
    universe = Universe()
    with progress_bar(count, "companies", progress) as bar:
        for name, (result, error, caught) in zip(data, outcomes, strict=True):
            if error is None:
                universe.results[name] = result
            else:
                universe.errors[name] = error
            if caught:
                universe.warnings[name] = caught
            bar.update()
    return universe
