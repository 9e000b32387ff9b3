"""The page's Bokeh charts, empty. page.js fills their named sources with what is in view.

No user's text goes in here, since Bokeh reads `$$` in a label as mathematics.
"""

from collections.abc import Sequence

import numpy as np
from bokeh.embed import json_item
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    Image,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.plotting import figure

from sonometer.analysis.figures import Summary
from sonometer.plots.picture import BAND_COLOUR, BAND_EDGE_COLOUR, GAP_COLOUR, Spectrogram
from sonometer.report import drawing

_SPECTROGRAM_COLUMNS = 1000
_FONT = "system-ui, sans-serif"


def history(summary: Summary, range_db: tuple[int, int]) -> object:
    """LAeq over the band from the lowest to the highest level, with gaps shaded."""
    low_db, high_db = range_db
    chart = _chart(300, range_db)
    chart.quad(
        "left", "right", high_db, low_db, source=_source("gaps", "left right alpha"),
        fill_color=GAP_COLOUR, fill_alpha="alpha", line_color=None,
    )  # fmt: skip
    chart.patch(
        "x",
        "y",
        source=_source("band", "x y"),
        fill_color=BAND_COLOUR,
        line_color=BAND_EDGE_COLOUR,
        line_width=0.8,
    )
    chart.line("x", "y", source=_source("mean", "x y"), line_color=drawing.BLUE, line_width=1.3)
    chart.scatter(
        "x", "y", source=_source("overloads", "x y"), marker="inverted_triangle", size=8, color=drawing.RED
    )
    reference_db = summary.request.reference.level_db if summary.request.reference else None
    for level_db, colour in ((summary.floor_db, drawing.AMBER), (reference_db, drawing.GREEN)):
        if level_db is not None:
            chart.hspan([level_db], line_color=colour, line_dash="dashed")
    columns = chart.quad(
        "left", "right", high_db, low_db, source=_source("columns", "left right time text"), alpha=0
    )
    _add_hover(chart, columns, "<b>@time</b><br>@text")
    return json_item(chart)


def spectrogram(data: Spectrogram, range_db: tuple[int, int], palette: Sequence[str]) -> object:
    """Band levels as colours."""
    count = len(data.bands_hz)
    chart = _chart(200 if count < 12 else 280, (0, count))
    chart.yaxis[0].update(ticker=FixedTicker(ticks=list(data.labels)), major_label_overrides=data.labels)
    chart.grid.visible = False
    image = np.zeros((count, _SPECTROGRAM_COLUMNS), np.float32)
    source = ColumnDataSource({"image": [image], "x": [0], "width": [1]}, name="image")
    colours = LinearColorMapper(
        palette=list(palette), low=range_db[0], high=range_db[1], nan_color=GAP_COLOUR
    )
    cells = chart.add_glyph(
        source, Image(image="image", x="x", y=0, dw="width", dh=count, color_mapper=colours)
    )
    _add_hover(chart, cells, "@image{0.0} dB")
    return json_item(chart)


def _source(name: str, columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns.split()}, name=name)


def _chart(height: int, y_range: tuple[int, int]) -> figure:
    chart = figure(
        height=height,
        sizing_mode="stretch_width",
        x_range=Range1d(start=0, end=1),
        y_range=Range1d(start=y_range[0], end=y_range[1]),
        tools=[BoxZoomTool(dimensions="width")],
        toolbar_location=None,
        outline_line_color=drawing.RULE,
        min_border_left=38,
        min_border_right=16,
        context_menu=None,
    )
    chart.xaxis[0].update(ticker=FixedTicker(ticks=[]), name="time")
    for axis in chart.axis:
        axis.update(
            axis_line_color=None,
            major_tick_line_color=drawing.RULE,
            major_tick_in=0,
            minor_tick_line_color=None,
            major_label_text_color=drawing.MUTED,
            major_label_text_font=_FONT,
            major_label_text_font_size="12px",
        )
    chart.grid.grid_line_color = "#eceff2"
    return chart


def _add_hover(chart: figure, renderer: GlyphRenderer, template: str) -> None:
    chart.add_tools(HoverTool(renderers=[renderer], tooltips=template, point_policy="follow_mouse"))
