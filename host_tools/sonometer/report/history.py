"""A point's levels over time, with what was discarded shaded."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sonometer.report import drawing
from sonometer.report.words import Words
from sonometer.rooms.results import History, Span

_MAX_STEPS = 900  # about five to the millimetre

# Each kind of span: its fill, its hatching and the colour of that.
_SHADES = {
    "excluded": ("#d9dde3", None, "none"),
    "flagged": ("#eceef1", "\\\\\\\\\\", drawing.MUTED),
    "overload": ("#f3d3d0", "xxxx", drawing.RED),
    "suggested": ("none", "/////", drawing.AMBER),
}

_Levels = NDArray[np.float64]


def level_range_db(histories: Sequence[History]) -> tuple[int, int]:
    """One scale for all points, of 20 dB at least, so that a steady sound looks steady."""
    every_db = np.concatenate([db for one in histories for db in (one.LAeq, one.LASmax) if db is not None])
    measured_db = every_db[np.isfinite(every_db)]
    if not measured_db.size:
        return 20, 60
    low_db, high_db = 5 * math.floor(measured_db.min() / 5 - 0.4), 5 * math.ceil(measured_db.max() / 5 + 0.4)
    spare_db = 5 * math.ceil(max(20 - (high_db - low_db), 0) / 10)
    return low_db - spare_db, high_db + spare_db


def draw_history(
    axes: Axes, history: History, spans: Sequence[Span], range_db: tuple[int, int], words: Words
) -> None:
    """Draw every row, used or not. A gap in the data stays a gap."""
    length_s = float((history.offset_s + history.duration_s).max())
    unit_s, unit = (
        (1, "seconds") if length_s <= 600 else (60, "minutes") if length_s <= 6 * 3600 else (3600, "hours")
    )
    lines = (
        (history.LAeq, "equivalent", drawing.BLUE, 1.0, 3),
        (history.LASmax, "maximum", "#8b95a2", 0.7, 2),
    )
    for levels_db, name, colour, width, order in lines:
        if levels_db is not None:
            times_s, values_db = _trace(history, levels_db, length_s)
            label = words(f"figure.{name}")
            axes.plot(times_s / unit_s, values_db, color=colour, linewidth=width, zorder=order, label=label)
    for kind, (fill, hatch, edge) in _SHADES.items():
        stretches = [(s.start_s / unit_s, (s.end_s - s.start_s) / unit_s) for s in spans if s.kind == kind]
        if stretches:
            height = (range_db[0], range_db[1] - range_db[0])
            label = words(f"span.{kind}")
            axes.broken_barh(
                stretches, height, facecolor=fill, hatch=hatch, edgecolor=edge, linewidth=0, label=label
            )
    axes.set(xlim=(0, length_s / unit_s), ylim=range_db)
    axes.set(xlabel=words(f"figure.{unit}"), ylabel=words("figure.level"))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    drawing.localise(axes.xaxis, words.language)
    axes.grid(axis="y")
    drawing.legend(axes)


def _trace(history: History, levels_db: _Levels, length_s: float) -> tuple[_Levels, _Levels]:
    """The corners of a line: a step for each row or, of many rows, the lowest and highest of each stretch."""
    start_s, end_s = history.offset_s, history.offset_s + history.duration_s
    first_db = last_db = levels_db
    if len(start_s) > _MAX_STEPS:
        firsts = np.flatnonzero(np.diff(start_s // (length_s / _MAX_STEPS), prepend=-np.inf))
        start_s, end_s = start_s[firsts], np.maximum.reduceat(end_s, firsts)
        first_db, last_db = np.fmin.reduceat(levels_db, firsts), np.fmax.reduceat(levels_db, firsts)
    gap_follows = np.append(start_s[1:] - end_s[:-1] > (end_s - start_s)[:-1] / 2, False)
    times_s = np.column_stack([start_s, end_s, end_s]).ravel()
    return times_s, np.column_stack([first_db, last_db, np.where(gap_follows, np.nan, last_db)]).ravel()
