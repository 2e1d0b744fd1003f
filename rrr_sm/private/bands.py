"""Bands around a value or a ratio, and their tables. A band's last axis is ``BAND``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rrr_sm.core.types import Array
from rrr_sm.reporting.content import Table, interval_headers
from rrr_sm.reporting.formats import AMOUNT

BAND = ["estimate", "lower", "upper"]


def band_levels(alpha: float) -> Array:
    """The quantiles that make a band: the median and the two ends."""
    return np.array([0.5, alpha / 2, 1 - alpha / 2])


def normal_band(mean: Array, sd: Array, alpha: float) -> Array:
    """The band of normal variables, along a new last axis."""
    return np.asarray(mean[..., None] + sd[..., None] * special.ndtri(band_levels(alpha)))


def band_table(bands: Mapping[Any, tuple[pd.Index, Array]], alpha: float) -> pd.DataFrame:
    """Each company's dates and band as one table: by date, or by (company, date) for several."""
    frames = [pd.DataFrame(band, index, BAND) for index, band in bands.values()]
    table = frames[0]
    if len(frames) > 1:
        table = pd.concat(frames, keys=list(bands), names=["company", table.index.name or "date"])
    table.attrs["level"] = 1 - alpha
    return table


def headline(title: str, companies: list[Any], bands: Mapping[str, Array], alpha: float) -> Table:
    """A summary's first table, from named quantities that are each companies × ``BAND``."""
    values = np.stack(list(bands.values()), axis=1).reshape(-1, len(BAND))
    rows = pd.Index(companies).repeat(len(bands))
    frame = pd.DataFrame(values, rows, ["estimate", *interval_headers(alpha)])
    if len(bands) > 1:
        frame.insert(0, "", list(bands) * len(companies))
    return Table(title, frame, AMOUNT)
