"""The one table that every format writes: the rows of all series under the same columns."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from sonometer.analysis import clock
from sonometer.analysis.names import with_distinct_names
from sonometer.errors import InputError
from sonometer.exports import about
from sonometer.exports.about import Node
from sonometer.series import BROADBAND, Series, band_column

LEADING = ("node", "start", "duration_s", "coverage", "LAeq")

_RESERVED = ("node", "day", "local_start", "utc_offset_h", "bandwidth", "about")


class Table:
    """Series side by side. `columns` are those after the node and the stamps, in types that Spark has."""

    def __init__(self, sources: Sequence[Series], timezone: str | None) -> None:
        described = (_describe(series, timezone) for series in with_distinct_names(sources))
        self.nodes = [node for node in described if node is not None]
        if not self.nodes:
            raise InputError("There are no rows to export.", "Check the source, and --start and --end.")
        bands_hz = sorted({hz for node in self.nodes for hz in node.series.bands_hz})
        levels = [name for name in BROADBAND if any(name in node.schema for node in self.nodes)]
        self.columns: dict[str, pl.DataType] = {
            "duration_s": pl.Float64(),
            **dict.fromkeys(["coverage", *levels, *map(band_column, bands_hz)], pl.Float32()),
            "overload": pl.Boolean(),
            "excluded": pl.Boolean(),
            **_own_columns(self.nodes),
            # An octave and a third share a heading, and one table may hold both.
            **({"bandwidth": pl.String()} if bands_hz else {}),
        }

    def frames(self, node: Node) -> Iterator[pl.DataFrame]:
        """A node's rows: `local_start`, `offset_us` (null for a wall clock), then `columns`."""
        zone = clock.local_zone(node.series)
        present = {name: pl.col(name) for name in node.schema} | {"bandwidth": pl.lit(node.series.bandwidth)}
        for frame in node.series.batches():
            if frame.is_empty():
                continue
            yield frame.select(
                clock.wall_clock(frame["start"], zone).alias("local_start"),
                clock.utc_offsets_us(frame["start"], zone).alias("offset_us"),
                *(
                    present.get(name, pl.lit(None)).cast(kind).alias(name)
                    for name, kind in self.columns.items()
                ),
            ).fill_nan(None)


def _describe(series: Series, timezone: str | None) -> Node | None:
    first = next((frame for frame in series.batches() if not frame.is_empty()), None)
    if first is None:
        return None
    utc = clock.is_utc(first)
    if utc:
        series = dataclasses.replace(series, timezone=clock.zone_name(clock.local_zone(series, timezone)))
    taken = {*Node(series, utc, {}).schema, *_RESERVED}
    own = {
        name: dtype
        for name, dtype in first.schema.items()
        if name not in taken and re.fullmatch(r"[a-z]\w*", name) and str(dtype) in about.OWN_TYPES
    }
    return Node(series, utc, own)


def _own_columns(nodes: Sequence[Node]) -> dict[str, pl.DataType]:
    columns: dict[str, pl.DataType] = {}
    for node in nodes:
        for name, dtype in node.own_columns.items():
            if columns.setdefault(name, _wide(dtype)) != _wide(dtype):
                columns[name] = pl.Float64()
    return columns


def _wide(dtype: pl.DataType) -> pl.DataType:
    """The type that a source's own column is stored in. Spark has no unsigned integers."""
    return pl.Int64() if dtype.is_integer() else dtype


def name_cell(node: Node) -> str:
    """A node's name with an apostrophe wherever a spreadsheet, splitting at any separator, could run it."""
    return re.sub(r"(^|[,;]\s*)(?=[=+\-@<'])", r"\1'", node.series.name)


def rows_of(node: Node, nodes: Sequence[Node], frame: pl.DataFrame, path: Path) -> pl.DataFrame:
    """One node's rows among those read back, which must all be some node's."""
    own = frame["node"].eq_missing(name_cell(node))
    if own.all():
        return frame
    if not frame["node"].is_in([name_cell(other) for other in nodes]).fill_null(False).all():
        raise about.changed(path, "a row belongs to no node that it describes")
    return frame.filter(own)


def restamped(node: Node, frame: pl.DataFrame, path: Path) -> pl.DataFrame:
    """Rows read back, with `start` made from `local_start` and `offset_us`."""
    start_us = frame["local_start"].dt.epoch("us") - (frame["offset_us"] if node.utc else 0)
    if start_us.null_count() != frame["local_start"].null_count():
        raise about.changed(path, "a time has lost its offset from UTC")
    return frame.with_columns(start=start_us.cast(node.schema["start"]))


OFFSET_HOURS = (pl.col("offset_us") / clock.HOUR_US).alias("utc_offset_h")
OFFSET_US = ((pl.col("utc_offset_h") * 3600).round().cast(pl.Int64) * clock.SECOND_US).alias("offset_us")
