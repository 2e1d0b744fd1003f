"""A report's figures as the bytes of images."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING

from rrr_sm.core.errors import import_extra
from rrr_sm.reporting.content import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A figure's width on a phone, in inches.
_NARROW = 4.6


@contextmanager
def drawn(chart: Chart) -> Iterator[Figure]:
    """The chart's figure, which is never shown and is closed afterwards."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    # An SVG keeps its text as text, so a browser can show letters that matplotlib's font lacks.
    style = {"svg.fonttype": "none", "svg.hashsalt": "rrr_sm"}
    with pyplot.ioff(), pyplot.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = chart.draw()
        try:
            yield figure
        finally:
            pyplot.close(figure)


def as_image(figure: Figure, kind: str) -> bytes:
    """The figure as "png" or "svg"."""
    figure.draw_without_rendering()
    for axis in figure.axes:
        _thin_ticks(axis)
    image = io.BytesIO()
    metadata = {"Date": None} if kind == "svg" else None
    figure.savefig(image, format=kind, dpi=150, metadata=metadata)
    return image.getvalue()


def make_narrow(figure: Figure) -> None:
    """Put the panels below one another, each over its legend, so that a phone can show them."""
    panels = [axis for axis in figure.axes if axis.get_visible()]
    heights = [axis.get_position().height * figure.get_figheight() for axis in panels]
    grid = figure.add_gridspec(len(panels), 1, height_ratios=heights)
    height = sum(heights) + 0.8 * len(panels)
    for row, axis in enumerate(panels):
        axis.set_subplotspec(grid[row])
        axis.set_title(textwrap.fill(axis.get_title("left"), 30), loc="left", fontsize="medium")
        if legend := axis.get_legend():
            labels = [text.get_text() for text in legend.get_texts()]
            axis.legend(
                [handle for handle in legend.legend_handles if handle],
                labels,
                loc="upper center",
                bbox_to_anchor=(0.5, -0.14),
                ncols=2,
                fontsize="small",
                frameon=False,
            )
            height += 0.2 * ((len(labels) + 1) // 2)
    for text in figure.texts:
        text.set_text(textwrap.fill(text.get_text(), 50))
    figure.set_size_inches(_NARROW, height)


def _thin_ticks(axis: Axes) -> None:
    """Keep only every second or third label, and so on, until none touches the next."""
    first, last = sorted(axis.get_xlim())
    labels = [text for text in axis.get_xticklabels() if first <= text.get_position()[0] <= last]
    boxes = [label.get_window_extent().padded(2) for label in labels]
    step = 1
    while any(left.overlaps(right) for left, right in pairwise(boxes[::step])):
        step += 1
    if step > 1:
        kept, offset = labels[::step], axis.xaxis.get_major_formatter().get_offset()
        axis.set_xticks([text.get_position()[0] for text in kept], [t.get_text() for t in kept])
        axis.set_xlabel(f"{axis.get_xlabel()} {offset}".strip())
