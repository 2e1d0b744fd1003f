"""A DataFrame as the text of a file, so that data in memory are read as data in a file are."""

from __future__ import annotations

from itertools import chain
from typing import Any

import pandas as pd

from rrr_sm.inputs import dates
from rrr_sm.io.readers.files.cells import as_text
from rrr_sm.io.readers.files.parts import Text


def frame_as_text(data: pd.DataFrame | pd.Series) -> Text:
    """A row for each level of the header, and then the rows, with their labels on the left."""
    frame = data.to_frame("" if data.name is None else data.name) if data.ndim == 1 else data
    labels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    labels = [level for level in labels if not _only_counts(level)]
    names = [level.name or ("Date" if dates.is_dated(level) else "") for level in labels]
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    header = [[*names, *_cells(levels[0])]]
    if len(levels) > 1:
        corners = [[level.name, *[""] * len(labels)][: len(labels)] for level in levels]
        header = [[*corner, *_cells(level)] for corner, level in zip(corners, levels, strict=True)]
        header.append(names)
    elif _only_counts(levels[0]) and labels:
        header = [[*names, *(levels[0] if len(levels[0]) > 1 else [""])]]
    columns = (_cells(column) for column in chain(labels, (each for _, each in frame.items())))
    text = as_text(chain(header, zip(*columns, strict=True)))
    return Text(text.encode(errors="replace"), from_cells=True)


def _only_counts(labels: pd.Index) -> bool:
    """Whether the labels are the positions that pandas gives by default, or some of them."""
    if labels.name is not None or not pd.api.types.is_integer_dtype(labels.dtype):
        return False
    return bool(labels.empty or labels.min() < 1700)


def _cells(values: Any) -> list[Any]:
    values = pd.Index(values, tupleize_cols=False)
    plain = ("M", "Q-DEC", "Y-DEC")
    if isinstance(values, pd.PeriodIndex) and values.freqstr not in plain:
        values = dates.timestamps(values)  # 2020Q1 would hide that the quarter is a fiscal one
    if isinstance(values, pd.DatetimeIndex):
        values = values.astype(str).where(values.notna())
    cells = values.to_numpy(dtype=object, copy=True)
    cells[values.isna()] = None
    return list(cells)
