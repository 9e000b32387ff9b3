"""What an export says of itself in JSON, so that a node's floor and calibration come back with its rows."""

import dataclasses
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.series import BROADBAND, Calibration, Instrument, Series
from sonometer_core import bands

KEY = "sonometer_export"
VERSION = 1

# The types that a source's own columns may have.
OWN_TYPES: dict[str, pl.DataType] = {
    str(dtype): dtype()
    for dtype in (
        *(pl.Boolean, pl.Float32, pl.Float64),
        *(pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64),
    )
}

_Json = dict[str, Any]


@dataclass(frozen=True)
class Node:
    """One series of an export: all that is known of it but the rows."""

    series: Series
    utc: bool  # False: the stamps are a wall clock's
    own_columns: Mapping[str, pl.DataType]

    @property
    def schema(self) -> dict[str, pl.DataType]:
        """The columns of its frames."""
        return {
            "start": pl.Datetime("us", "UTC" if self.utc else None),
            "duration_s": pl.Float64(),
            "coverage": pl.Float32(),
            **dict.fromkeys([*self.series.mean_columns, *self.series.maximum_columns], pl.Float32()),
            "overload": pl.Boolean(),
            "excluded": pl.Boolean(),
            **self.own_columns,
        }

    def with_rows(self, path: Path, read: Callable[[], Iterator[pl.DataFrame]]) -> Series:
        """The series again, given a reader of its rows."""

        def batches() -> Iterator[pl.DataFrame]:
            try:
                for frame in read():
                    if not frame.is_empty():
                        yield self._checked(frame, path)
            except pl.exceptions.PolarsError as error:
                raise changed(path, str(error).splitlines()[0]) from None

        return dataclasses.replace(self.series, batches=batches)

    def _checked(self, frame: pl.DataFrame, path: Path) -> pl.DataFrame:
        frame = frame.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())
        levels = pl.col(*self.series.mean_columns, *self.series.maximum_columns)
        rules = [
            pl.col("overload", "excluded").is_not_null().all(),
            pl.col("coverage").is_between(0, 1).fill_null(False).all(),
            # Only a lone total or spectrum may be of unknown length.
            pl.col("duration_s").is_between(0, 1e9).fill_null(frame.height == 1).all(),
            (levels <= 250).all(),
        ]
        for name, holds in frame.select(rules).row(0, named=True).items():
            if not holds:
                raise changed(path, f"column {name} has a value that cannot be")
        return frame


def changed(path: Path, detail: str) -> InputError:
    """The refusal of an export that is no longer as it was written."""
    return InputError(
        f"{path} was exported by sonometer, but has been changed or damaged: {detail}.",
        "Export it again. To have an edited CSV read as any meter's log, delete its column `about`.",
    )


def encode(nodes: Sequence[Node]) -> str:
    """One line of ASCII in which no name can be taken for a formula or for markup."""
    text = json.dumps({KEY: VERSION, "nodes": [_node_json(node) for node in nodes]}, separators=(",", ":"))

    def escape(string: re.Match[str]) -> str:
        return re.sub(r"[=+@<>&;,|]", lambda sign: f"\\u{ord(sign[0]):04x}", string[0])

    return re.sub(r'"(?:[^"\\]|\\.)*"', escape, text)


def decode(text: str, path: Path) -> list[Node]:
    """The inverse of `encode`. Keys that a later version adds are passed over."""
    try:
        about = json.loads(text)
        if about[KEY] > VERSION:
            raise InputError(f"{path} was exported by a later sonometer.", "Upgrade sonometer to read it.")
        return [_node(entry) for entry in about["nodes"]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise changed(path, "its description cannot be read") from None


def _node_json(node: Node) -> _Json:
    series = node.series
    return {
        "name": series.name,
        "utc": node.utc,
        "timezone": series.timezone,
        "levels": series.levels,
        "bands_hz": series.bands_hz,
        "bandwidth": series.bandwidth,
        "columns": {name: str(dtype) for name, dtype in node.own_columns.items()},
        "instrument": _instrument_json(series.instrument),
        "setups": [_instrument_json(setup) for setup in series.setups],
        "calibrations": [_calibration_json(entry) for entry in series.calibrations],
    }


def _instrument_json(instrument: Instrument) -> _Json:
    fields = vars(instrument) | {
        "calibration": instrument.calibration and _calibration_json(instrument.calibration),
        "floor_bands_db": {bands.key(hz): db for hz, db in instrument.floor_bands_db.items()},
    }
    unsaid = vars(Instrument())
    return {name: value for name, value in fields.items() if value != unsaid[name]}


def _calibration_json(calibration: Calibration) -> _Json:
    return vars(calibration) | {"time": calibration.time and calibration.time.isoformat()}


def _node(entry: _Json) -> Node:
    if entry["timezone"] is not None:
        clock.parse_zone(entry["timezone"])
    series = Series(
        name=str(entry["name"]),
        batches=lambda: iter(()),
        levels=tuple(name for name in entry["levels"] if name in BROADBAND),
        bands_hz=tuple(map(bands.nominal_hz, entry["bands_hz"])),
        bandwidth=entry["bandwidth"],
        timezone=entry["timezone"],
        instrument=_instrument(entry["instrument"]),
        setups=tuple(map(_instrument, entry["setups"])),
        calibrations=tuple(map(_calibration, entry["calibrations"])),
    )
    return Node(
        series, bool(entry["utc"]), {name: OWN_TYPES[kind] for name, kind in entry["columns"].items()}
    )


def _instrument(entry: _Json) -> Instrument:
    fields = {
        field.name: entry[field.name] for field in dataclasses.fields(Instrument) if field.name in entry
    }
    if "calibration" in fields:
        fields["calibration"] = _calibration(fields["calibration"])
    if "floor_db" in fields:
        fields["floor_db"] = float(fields["floor_db"])
    floor_db = entry.get("floor_bands_db", {})
    fields["floor_bands_db"] = {bands.nominal_hz(float(hz)): float(db) for hz, db in floor_db.items()}
    return Instrument(**fields)


def _calibration(entry: _Json) -> Calibration:
    time = entry["time"] and datetime.fromisoformat(entry["time"])
    reference_db, reading_db = float(entry["reference_db"]), float(entry["reading_db"])
    return Calibration(entry["kind"], entry["method"], time, reference_db, reading_db)
