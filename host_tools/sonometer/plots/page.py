"""One HTML page that holds its data, its charting library and its style, and may fetch nothing."""

import base64
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import jinja2
import numpy as np
from bokeh.resources import Resources
from matplotlib import colormaps, colors
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sonometer import atomic
from sonometer.analysis import clock, phrases, tables
from sonometer.analysis.figures import Request, Summary
from sonometer.plots import charts
from sonometer.plots.picture import COLOUR_MAP, Bins, HeatMap, Levels, Picture, Scales, gather
from sonometer.report import drawing
from sonometer.report.spectrum import draw_octaves, draw_thirds
from sonometer.series import Series
from sonometer_core import nc

# Shared among the nodes. A month of one node gets bins of 10 s; even incompressible, they fit 5 MB.
_MOST_BINS = 270_000
_MOST_SPECTROGRAM_CELLS = 210_000

_NO_LEVEL = -32768
_PALETTE = [colors.to_hex(colormaps[COLOUR_MAP](step / 63)) for step in range(64)]


def gather_all(sources: Sequence[Series], request: Request) -> list[Picture]:
    """A picture of each series, as detailed as one page can hold."""
    rows = max(1, sum(len(series.bands_hz) for series in sources))
    return [gather(s, request, _MOST_BINS // len(sources), _MOST_SPECTROGRAM_CELLS // rows) for s in sources]


def write(pictures: Sequence[Picture], path: Path) -> None:
    """Write the page in one step."""
    scales, summaries = Scales.of(pictures), [picture.summary for picture in pictures]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {}  # Bokeh defines a model before it refers to it: no sorting
    library = "\n".join(Resources(mode="inline", components=["bokeh"], log_level=None).js_raw)
    text = environment.get_template("page.html").render(
        pictures=pictures,
        summaries=summaries,
        scales=scales,
        palette=_PALETTE,
        tables=tables,
        phrases=phrases,
        to_us=clock.to_us,
        heat_rows=_heat_rows,
        octaves_svg=_octaves_svg,
        thirds_svg=_thirds_svg,
        data=[_chart_data(picture, scales) for picture in pictures],
        library=_deflated(library.encode()),
        library_licence=re.findall(r"/\*!.*?\*/", library, re.DOTALL)[0],
    )
    atomic.write_bytes(path, text.encode())


def _chart_data(picture: Picture, scales: Scales) -> dict[str, object]:
    """What page.js needs of one node."""
    history, spectrogram = picture.history, picture.spectrogram
    data: dict[str, object] = {
        "clock": "elapsed" if picture.elapsed else "utc" if picture.zone else "wall",
        "offsets": [[0, 0]],
    }
    if history:
        levels_db = np.array([history.mean_db, history.lowest_db, history.highest_db])
        data["history"] = {
            **_binned(history.bins, levels_db),
            "overload": _packed(history.overload.astype(np.int16)),
            "highestName": history.highest_name,
            "chart": charts.history(picture.summary, scales.history_db),
        }
    if spectrogram:
        data["spectrogram"] = {
            **_binned(spectrogram.bins, spectrogram.levels_db),
            "chart": charts.spectrogram(spectrogram, scales.spectrogram_db, _PALETTE),
        }
    if shown := history or spectrogram:
        first_us, last_us = shown.bins.span_us
        data["span"] = [first_us / 1000, last_us / 1000]
        data["offsets"] = [
            [us / 1000 for us in pair] for pair in clock.offsets(first_us, last_us, picture.zone)
        ]
    return data


def _binned(bins: Bins, levels_db: Levels) -> dict[str, object]:
    tenths = np.floor(levels_db.clip(-999, 999) * 10 + 0.501)
    return {
        "first": bins.first_us / 1000,
        "step": bins.step_us / 1000,
        "coverage": _packed(np.ceil(bins.coverage * 10_000 - 1e-3).astype(np.int16)),
        "levels": [_packed(row) for row in np.nan_to_num(tenths, nan=_NO_LEVEL).astype(np.int16)],
    }


def _packed(values: NDArray[np.int16]) -> str:
    """All low bytes and then all high ones, which deflate far better apart."""
    planes = values.astype("<i2").view(np.uint8).reshape(-1, 2).T
    return _deflated(planes.tobytes())


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


@dataclass(frozen=True)
class _Cell:
    level_db: float
    coverage: float
    colour: int  # an index into the palette


def _heat_rows(heat_map: HeatMap, range_db: tuple[int, int]) -> list[tuple[date, int, list[_Cell | None]]]:
    """Each day's date, how many days without data come before it, and its hours."""
    colours = np.interp(np.nan_to_num(heat_map.levels_db), range_db, (0, len(_PALETTE) - 1)).round()
    rows = []
    for index, day in enumerate(heat_map.days):
        hours = zip(heat_map.levels_db[index], heat_map.coverage[index], colours[index], strict=True)
        cells = [
            None if np.isnan(db) else _Cell(float(db), float(cover), int(colour))
            for db, cover, colour in hours
        ]
        rows.append((day, (day - heat_map.days[index - 1]).days - 1 if index else 0, cells))
    return rows


def _octaves_svg(summary: Summary) -> str | None:
    octaves_db, reference = summary.total.octaves_db, summary.request.reference
    if not any(hz in octaves_db for hz in nc.BANDS_HZ):
        return None
    with drawing.figure_style():
        figure = Figure(figsize=(5.6, 3.7), layout="constrained")
        draw_octaves(figure.subplots(), octaves_db, reference_nc=reference.nc if reference else None)
        return drawing.svg(figure)


def _thirds_svg(summary: Summary) -> str | None:
    if summary.total.tones_db is None:
        return None
    with drawing.figure_style():
        figure = Figure(figsize=(11, 3), layout="constrained")
        draw_thirds(figure.subplots(), summary.total.bands_db, summary.total.tones_db)
        return drawing.svg(figure)
