"""What all results offer, whether or not a likelihood stands behind them."""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Mapping
from typing import Any

from statsmodels.iolib.summary import Summary

from rrr_sm.core.errors import collect_warnings, record_warnings
from rrr_sm.core.types import FilePath
from rrr_sm.inputs.arguments import check_probability
from rrr_sm.io.saving import archive
from rrr_sm.reporting.content import Details, Report
from rrr_sm.reporting.document import Document
from rrr_sm.reporting.page import as_notebook_tables
from rrr_sm.reporting.text import as_summary
from rrr_sm.reporting.writing import write_report


class BaseResults(metaclass=ABCMeta):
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
        return report.with_warnings(caught)

    def _document(self, alpha: float) -> Document:
        """The content and the details, with the warnings that computing them gave."""
        with record_warnings() as caught:
            report, details = self._report(alpha), self._details(alpha)
        return Document(report.with_warnings(caught), details, alpha)

    def _repr_html_(self) -> str:
        # The tables end with the warnings, so a notebook need not show them a second time.
        with collect_warnings():
            return as_notebook_tables(self._report(0.05))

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

    def report(self, path: FilePath, alpha: float = 0.05) -> None:
        """Write a page or a workbook for readers who do not run Python.

        The answer and its band come first. Then follow the figures, the methods, the sensitivity,
        the inputs and their source files, the assumptions, every warning, and the method's limits.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.html``, for one page with nothing to fetch, or in ``.xlsx``, for
            a workbook. If writing fails, an earlier file of that name stays whole.
        alpha : float
            The intervals' level is 1 - alpha.

        Raises
        ------
        InputError
            If the name has another ending, or is that of a source file or of a workbook that is
            not one of these reports.

        Warns
        -----
        UserWarning
            If matplotlib is not installed. The report is then written without figures.
        """
        write_report(self._document(alpha), path)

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
