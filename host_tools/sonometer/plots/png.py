"""The same charts as one still picture."""

import warnings
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import NDArray

from sonometer import atomic
from sonometer.analysis import clock, phrases, tables
from sonometer.analysis.figures import Request, Summary
from sonometer.errors import InputError
from sonometer.plots.picture import (
    BAND_COLOUR,
    BAND_EDGE_COLOUR,
    COLOUR_MAP,
    GAP_COLOUR,
    Bins,
    HeatMap,
    History,
    Picture,
    Scales,
    Spectrogram,
    gather,
)
from sonometer.report import drawing
from sonometer.report.spectrum import draw_octaves
from sonometer.series import Series
from sonometer_core import nc

MOST_NODES = 12

_MOST_BINS = 1500  # about one to a pixel
_ROW_INCHES = 2.7
# Tick labels for steps from years down to seconds, and for those that begin a larger unit.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_ROUND_TICKS = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
_COLOURS = colormaps[COLOUR_MAP].with_extremes(bad=GAP_COLOUR)


def gather_all(sources: Sequence[Series], request: Request) -> list[Picture]:
    """A picture of each series, as detailed as the pixels allow."""
    if len(sources) > MOST_NODES:
        raise InputError(
            f"A PNG shows up to {MOST_NODES} nodes, and there are {len(sources)}.",
            "Choose one with --node, or write .html.",
        )
    return [gather(series, request, _MOST_BINS, _MOST_BINS) for series in sources]


def write(pictures: Sequence[Picture], path: Path) -> None:
    """Draw the nodes one under another, and write the file in one step."""
    layouts, scales = [_layout(picture) for picture in pictures], Scales.of(pictures)
    heights = [0.7 + _ROW_INCHES * len(layout) for layout in layouts]
    with drawing.figure_style(), warnings.catch_warnings(), atomic.replacing(path) as scratch:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a name, it shows as a box
        figure = Figure(figsize=(12, sum(heights)), dpi=150, layout="constrained")
        places = figure.add_gridspec(len(pictures), height_ratios=heights)
        for index, (picture, layout) in enumerate(zip(pictures, layouts, strict=True)):
            _draw_node(figure.add_subfigure(places[index]), picture, layout, scales)
        figure.savefig(scratch, format="png")


def _layout(picture: Picture) -> list[list[str]]:
    rated = any(hz in picture.summary.total.octaves_db for hz in nc.BANDS_HZ)
    rows = [
        ["history"] if picture.history else [],
        ["spectrogram"] if picture.spectrogram else [],
        ["heat"] * bool(picture.heat_map) + ["spectrum"] * rated,
    ]
    return [row for row in rows if row]


def _draw_node(figure: SubFigure, picture: Picture, layout: list[list[str]], scales: Scales) -> None:
    summary = picture.summary
    figure.suptitle(f"{summary.name}\n{_headline(summary)}", x=0.01, ha="left", fontsize=10)
    grid = figure.add_gridspec(max(1, len(layout)), 2)
    axes = {
        name: figure.add_subplot(grid[row, :] if len(names) == 1 else grid[row, column])
        for row, names in enumerate(layout)
        for column, name in enumerate(names)
    }
    if picture.history:
        _draw_history(axes["history"], picture.history, picture, scales.history_db)
    if picture.spectrogram:
        _draw_spectrogram(axes["spectrogram"], picture.spectrogram, picture, scales.spectrogram_db)
    if picture.heat_map:
        _draw_heat_map(axes["heat"], picture.heat_map, scales.heat_map_db)
    if "spectrum" in axes:
        reference = summary.request.reference
        draw_octaves(
            axes["spectrum"], summary.total.octaves_db, reference_nc=reference.nc if reference else None
        )


def _headline(summary: Summary) -> str:
    total = summary.total
    parts = [
        f"{name} {tables.bounded(total, name)} dB" for name in ("LAeq", "LASmax") if name in total.levels_db
    ]
    if total.rating_db is not None:
        parts.append(f"{summary.rating_name} {phrases.level(total.rating_db)} dB")
    if total.nc:
        parts.append(f"NC {phrases.rating(total.nc)}")
    if total.near_floor_s:
        parts.append(f"{phrases.share(total.near_floor_s, total.duration_s)} near the floor")
    if total.start:
        parts.append(f"coverage {phrases.share(total.coverage)}")
        parts.append(f"from {phrases.moment(total.start)}, {summary.timezone or 'as logged'}")
    return "  ·  ".join(parts)


def _time_axis(axes: Axes, bins: Bins, picture: Picture) -> NDArray[np.float64]:
    """Set up a time axis, the same for both of a node's charts, and give the bins' edges on it."""
    unit_us = clock.SECOND_US if picture.elapsed else clock.DAY_US
    if picture.elapsed:
        axes.set_xlabel("Seconds from the first row")
    else:
        locator = dates.AutoDateLocator(tz=picture.zone or UTC)
        axes.xaxis.set_major_locator(locator)
        labels = dates.ConciseDateFormatter(
            locator, picture.zone or UTC, _TICKS, _ROUND_TICKS, show_offset=False
        )
        axes.xaxis.set_major_formatter(labels)
    axes.set_xlim(*(time_us / unit_us for time_us in bins.span_us))
    return bins.edges_us / unit_us


def _draw_history(axes: Axes, history: History, picture: Picture, range_db: tuple[int, int]) -> None:
    edges = _time_axis(axes, history.bins, picture)
    times = np.repeat(edges, 2)[1:-1]
    mean_db, lowest_db, highest_db = np.repeat(
        [history.mean_db, history.lowest_db, history.highest_db], 2, axis=1
    )
    lacking = np.repeat(history.bins.coverage < 0.5, 2)
    if lacking.any():
        axes.fill_between(
            times, *range_db, where=lacking, color=GAP_COLOUR, lw=0, label="Under half measured"
        )
    label = f"Lowest LAeq to highest {history.highest_name}"
    axes.fill_between(times, lowest_db, highest_db, fc=BAND_COLOUR, ec=BAND_EDGE_COLOUR, lw=0.5, label=label)
    step = phrases.duration(history.bins.step_us / clock.SECOND_US)
    axes.plot(times, mean_db, color=drawing.BLUE, lw=0.9, label=f"LAeq over {step}")
    if (overload := history.overload).any():
        middles = (edges[:-1] + edges[1:]) / 2
        axes.plot(
            middles[overload], history.highest_db[overload], "v", color=drawing.RED, ms=4, label="Overloaded"
        )
    reference, floor_db = picture.summary.request.reference, picture.summary.floor_db
    if reference:
        axes.axhline(reference.level_db, color=drawing.GREEN, ls="--", lw=0.9, label="Reference")
    if floor_db is not None and floor_db > range_db[0]:
        axes.axhline(floor_db, color=drawing.AMBER, ls="--", lw=0.9, label="Instrument's own noise")
    axes.set(ylim=range_db, ylabel="Level, dB")
    axes.grid()
    drawing.legend(axes)


def _draw_spectrogram(axes: Axes, data: Spectrogram, picture: Picture, range_db: tuple[int, int]) -> None:
    edges = _time_axis(axes, data.bins, picture)
    rows = np.arange(len(data.bands_hz) + 1)
    cells = axes.pcolormesh(edges, rows, data.levels_db, cmap=_COLOURS, vmin=range_db[0], vmax=range_db[1])
    axes.set_yticks(list(data.labels), list(data.labels.values()))
    axes.set_ylabel("Band, Hz")
    axes.figure.colorbar(cells, cax=axes.inset_axes((1.008, 0, 0.012, 1)), label="Unweighted level, dB")


def _draw_heat_map(axes: Axes, heat_map: HeatMap, range_db: tuple[int, int]) -> None:
    days = dates.date2num(heat_map.days).astype(int)
    levels_db = np.full((days[-1] - days[0] + 1, 24), np.nan)
    levels_db[days - days[0]] = heat_map.levels_db
    extent = (0, 24, days[-1] + 0.5, days[0] - 0.5)
    cells = axes.imshow(
        levels_db,
        _COLOURS,
        aspect="auto",
        interpolation="nearest",
        vmin=range_db[0],
        vmax=range_db[1],
        extent=extent,
    )
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(dates.DateFormatter("%a %d %b", tz=UTC))
    axes.set(xticks=range(0, 25, 3), xlabel="Hour")
    axes.figure.colorbar(
        cells, cax=axes.inset_axes((1.02, 0, 0.027, 1)), label="LAeq, dB", ticks=MultipleLocator(5)
    )
