"""Any dated table of numbers, from a CSV file or a workbook."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.core.errors import warn
from rrr_sm.core.limits import check_memory
from rrr_sm.io.readers.files.sources import Source
from rrr_sm.io.readers.table.opening import open_sheet
from rrr_sm.io.readers.table.options import FIRST, Options


def read_table(
    source: Source,
    *,
    dayfirst: bool | None = None,
    sheet: int | str = FIRST,
    decimal: str | None = None,
    encoding: str | None = None,
    table: int = FIRST,
) -> pd.DataFrame:
    """Read a dated table of numbers, such as economic series, from a CSV file or a workbook.

    The encoding, the separator, the header and the spelling of dates and numbers are found from
    the file. The dates may run down a column or across the top.

    Parameters
    ----------
    source : path, open file or DataFrame
        Text, a workbook (.xlsx, .xls, .xlsb or .ods), or a .zip or .gz file of one. It may unpack
        to at most 500 MB.
    dayfirst : bool, optional
        Whether 01/02/2020 is 1 February. Needed only if no date in the file settles it.
    sheet : int or str, optional
        The position or name of a workbook's sheet, or of a file in a .zip archive. By default
        the first visible one that has a table is read.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number in the file settles it.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    table : int, optional
        The position, from 0, of one of several tables in a file. By default the first is read,
        with a warning if there are others.

    Returns
    -------
    DataFrame
        Floats, with a row per date in ascending order. Days give a DatetimeIndex; months,
        quarters and years give a PeriodIndex. 5% is 0.05. Columns of text are left out. Several
        variables of several companies give two levels of columns.

    Raises
    ------
    InputError
        If the file is ambiguous, has text among its numbers, or has two values for one date.

    See Also
    --------
    read_market_data : For prices, dividends and accounts.

    Examples
    --------
    >>> import io
    >>> import rrr_sm
    >>> file = io.StringIO("Quarter;Inflation\\nQ1 2023;5,8%\\nQ2 2023;4,0%")
    >>> rrr_sm.read_table(file)["Inflation"].tolist()
    [0.058, 0.04]
    """
    file = open_sheet(source, Options(dayfirst, sheet, decimal, encoding, table=table))
    if file.totals_left_out:
        warn(file.totals_left_out)
    columns = []
    for j in file.columns:
        kind = file.kind(j)
        if kind == "text":
            file.warn_if_lost(j)
        elif kind == "numbers" or file.levels[file.main][j]:
            columns.append(j)
    if all(file.kind(j) == "empty" for j in columns):
        raise file.no_numbers()
    names = file.distinct_names(columns)
    if len(file.companies) > 1:
        pairs = [(file.header(j), company) for j in columns for company in file.companies]
        names = list(file.companies) if len(columns) == 1 else list(pairs)
    file.check_names(names)
    check_memory(2 * len(file.index) * len(names), f"The table in {file.name}", "Split it.")
    values = np.concatenate([file.table(j).T for j in columns]).T
    for code in -99.99, -999, -9999:
        if np.count_nonzero(values == code) > 1:
            warn(f"{file.name} has {code} several times. If it is a code for no value, replace it.")
    return pd.DataFrame(values, index=file.index, columns=pd.Index(names), copy=False)
