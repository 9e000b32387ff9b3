"""What the calculators take: typed values, files that list them, and logs that stand for them."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer.cli import _monitoring
from sonometer.errors import InputError
from sonometer.readers import lists, text
from sonometer.readers.options import SourceOptions
from sonometer_core import bands, cetesb, decibels

if TYPE_CHECKING:
    import polars as pl

    from sonometer.series import Series


@dataclass(frozen=True)
class Inputs:
    """A calculator's arguments, each a value, a file, a folder, or "-" for standard input."""

    arguments: Sequence[str]
    options: SourceOptions
    start: str | None = None
    end: str | None = None

    def items(self) -> list[str]:
        """The values as typed. A log stands for its LAeq."""
        return self._items(_as_levels)

    def daily_levels(self) -> list[float]:
        """One exposure for each day."""
        return lists.parse_levels(self._items(_as_days))

    def readings(self) -> list[float]:
        """Spot readings. A log gives one every ten seconds."""
        return lists.parse_levels(self._items(_as_readings))

    def bands(self) -> list[str]:
        """Items of a spectrum, as typed. A log gives its mean in each band."""
        return self._items(_as_bands)

    def tasks(self) -> list[tuple[float, float]]:
        """Levels with their hours. A log gives its LAeq and its length."""
        return [lists.parse_task(item) for item in self._items(_as_task, pairs=True)]

    def _items(self, of_log: Callable[["Series"], list[str]], *, pairs: bool = False) -> list[str]:
        found: list[str] = []
        typed: list[str] = []
        for argument in self.arguments:
            if argument.startswith("--"):
                raise InputError(f"There is no option {text.printable(argument)}.", "See --help.")
            if argument != "-" and not _is_path(argument):
                typed.append(argument)
                continue
            found += lists.items(" ".join(typed))
            typed = []
            listed = self._listed(argument, pairs)
            found += self._of_log(Path(argument), of_log) if listed is None else listed
        found += lists.items(" ".join(typed))
        if not found:
            raise InputError("There are no values.", "Type them, or name a file or a log that holds them.")
        return found

    def _listed(self, argument: str, pairs: bool) -> list[str] | None:
        if argument == "-":
            data = sys.stdin.buffer.read(text.MAX_TEXT_BYTES + 1)
            if len(data) > text.MAX_TEXT_BYTES:
                raise text.too_large("The input", text.MAX_TEXT_BYTES, "Save it to a file, and name that.")
            listed = lists.listed_in(text.decode(data, self.options.encoding), pairs=pairs)
            if listed is None:
                raise InputError(
                    "The input is not a plain list of values.", "Save it to a file, and name that."
                )
            return listed
        path = Path(argument)
        if not path.is_file() or path.stat().st_size > text.MAX_TEXT_BYTES or self.options.column:
            return None
        content = text.decode(path.read_bytes(), self.options.encoding)
        is_list = "\0" not in content and not self.options.interval_s
        return lists.listed_in(content, pairs=pairs) if is_list else None

    def _of_log(self, path: Path, of_log: Callable[["Series"], list[str]]) -> list[str]:
        from sonometer.analysis import clock, windows
        from sonometer.sources import open_source

        start, end = _monitoring.parse_window(self.start, self.end, self.options)
        series = open_source([path], self.options)
        series = windows.within(series, start, end, clock.local_zone(series))
        found = of_log(series)
        _monitoring.print_notes([(series.name, series.notes)])
        if not found:
            raise InputError(
                f"{path} has no levels to use" + (" from --start to --end." if start or end else "."),
                "Run `sonometer summary` on it to see what it holds.",
            )
        return found


def _is_path(argument: str) -> bool:
    if text.to_level(argument) is not None:
        return False
    suffix = os.path.splitext(argument)[1]
    looks_like_one = len(suffix) > 3 and suffix[1:].isalpha() and ":" not in argument[2:]
    return os.path.exists(argument) or looks_like_one


def _usable(series: "Series") -> Iterator["pl.DataFrame"]:
    for frame in series.batches():
        frame = frame.filter(~frame["excluded"])
        note = "Overloaded rows were counted, so the result is a lower bound."
        if frame["overload"].any() and note not in series.notes:
            series.notes.append(note)
        yield frame


def _means(series: "Series", columns: Sequence[str]) -> dict[str, tuple[float, float]]:
    """The energy mean and the measured seconds of each column that has values."""
    from sonometer.analysis import reduce

    parts: dict[str, list[tuple[float, float]]] = {column: [] for column in columns}
    for frame in _usable(series):
        for column in columns:
            if (level_db := reduce.energy_mean(frame, column)) is not None:
                parts[column].append((level_db, reduce.measured_s(frame, column)))
    means = {}
    for column, found in parts.items():
        if found:
            levels_db, durations_s = zip(*found, strict=True)
            mean_db = decibels.energy_mean(levels_db, durations_s if all(durations_s) else None)
            means[column] = (mean_db, sum(durations_s))
    return means


def _rows_if(series: "Series", are_values: Callable[["pl.Series"], bool]) -> list[str] | None:
    """Each row's level, where the rows' lengths show that they are values and not a time history."""
    levels: list[str] = []
    for frame in _usable(series):
        if not are_values(frame["duration_s"]):
            return None
        levels += [f"{level_db:.4f}" for level_db in frame["LAeq"].drop_nulls()]
    return levels


def _as_levels(series: "Series") -> list[str]:
    rows = _rows_if(series, lambda lengths_s: lengths_s.is_null().all())
    if rows is not None:
        return rows
    series.notes.append(f"{series.name} stands for its LAeq.")
    return [str(level_db) for level_db, _ in _means(series, ["LAeq"]).values()]


def _as_days(series: "Series") -> list[str]:
    rows = _rows_if(series, lambda lengths_s: (lengths_s >= 23 * 3600).all())
    if rows is None:
        raise InputError(
            f"{series.name} is a time history, and a week is made of daily exposures.",
            "Find each day's with `sonometer calc daily LOG --start TIME --end TIME`, and give those.",
        )
    return rows


def _as_task(series: "Series") -> list[str]:
    means = _means(series, ["LAeq"]).values()
    if any(not measured_s for _, measured_s in means):
        raise InputError(
            f"{series.name} does not say how long its levels last.",
            "Write LEVEL:HOURS on each line, or give the table a column such as Duration (h).",
        )
    return [f"{level_db}:{measured_s / 3600}" for level_db, measured_s in means]


def _as_bands(series: "Series") -> list[str]:
    from sonometer.series import band_column

    if not series.bands_hz:
        raise InputError(f"{series.name} has no bands.", "Give a spectrum, or a log with octaves or thirds.")
    means = _means(series, [band_column(hz) for hz in series.bands_hz])
    return [
        f"{bands.key(hz)}={means[band_column(hz)][0]}" for hz in series.bands_hz if band_column(hz) in means
    ]


def _as_readings(series: "Series") -> list[str]:
    """The first row, and then each row that is the first to start ten seconds or more after the last."""
    import numpy as np

    readings_db: list[float] = []
    wait_s, previous_s, previous_length_s = 0.0, np.nan, 0.0
    longest_s = 0.0
    for frame in _usable(series):
        frame = frame.drop_nulls("LAeq")
        if frame.is_empty():
            continue
        lengths_s = frame["duration_s"].fill_null(cetesb.MIN_SPACING_S).to_numpy()
        starts_s = frame["start"].dt.epoch("us").to_numpy() / 1e6
        # Where there are no dates, or the clock steps back, a row follows straight on from the last.
        steps_s = np.diff(starts_s, prepend=previous_s)
        elapsed_s = np.cumsum(np.where(steps_s > 0, steps_s, np.append(previous_length_s, lengths_s[:-1])))
        levels_db = frame["LAeq"].to_numpy()
        while (row := np.searchsorted(elapsed_s, wait_s - 0.005)) < len(elapsed_s):
            readings_db.append(decibels.tenths(round(float(levels_db[row]), 3)) / 10)
            wait_s = elapsed_s[row] + cetesb.MIN_SPACING_S
        wait_s, previous_s, previous_length_s = wait_s - elapsed_s[-1], starts_s[-1], lengths_s[-1]
        longest_s = max(longest_s, lengths_s.max())
    series.notes.append(
        f"Took {len(readings_db):,} readings: one row's level every {cetesb.MIN_SPACING_S} s or more."
    )
    if longest_s > cetesb.MIN_SPACING_S:
        series.notes.append(
            f"Rows last up to {longest_s:g} s. If they are averages, they vary less than spot readings would."
        )
    return [str(level_db) for level_db in readings_db]
