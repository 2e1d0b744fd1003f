"""What all results offer, whether or not a likelihood stands behind them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from statsmodels.iolib.summary import Summary

from rrr_sm.core.errors import record_warnings
from rrr_sm.core.types import FilePath
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.io.saving import archive
from rrr_sm.reporting.content import Details, Report
from rrr_sm.reporting.text import as_summary


class BaseResults(ABC):
    """A summary, a report and a saved file, from the few methods that a subclass gives."""

    @abstractmethod
    def _content(self, alpha: float) -> Report:
        """The tables and notes of the summary."""

    def _details(self, alpha: float) -> Details:
        """What a page or a workbook adds to the summary."""
        return Details()

    @abstractmethod
    def _saved(self) -> archive.Saved:
        """Plain data from which these results can be built again. Part of the saved format."""

    def _report(self, alpha: float) -> Report:
        """The content, with the warnings that computing it gave."""
        with record_warnings() as caught:
            report = self._content(check_probability(alpha))
        return replace(report, warnings=list(dict.fromkeys([*report.warnings, *map(str, caught)])))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The answer with its interval, then what it rests on.

        Parameters
        ----------
        alpha : float
            The intervals' level is 1 - alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        """
        return as_summary(self._report(alpha))

    def save(self, path: FilePath) -> None:
        """Write a file of plain data, which ``load`` opens in this and every later version.

        Parameters
        ----------
        path : str or path
            The file. If writing fails, an earlier file of that name stays whole.
        """
        archive.save(self._saved(), path)

    @classmethod
    def load(cls, path: FilePath, namespace: Mapping[str, Any] | None = None) -> Any:
        """Open saved results, as :func:`rrr_sm.load` does.

        Parameters
        ----------
        path : str or path
            The saved file.
        namespace : mapping, optional
            The functions and values that a saved formula uses.

        Returns
        -------
        results
            Of the class that was saved.
        """
        return archive.load(path, namespace)
