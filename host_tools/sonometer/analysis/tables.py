"""Summaries as tables of plain text, which the terminal and the page both show."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from sonometer.analysis import clock, phrases
from sonometer.analysis.events import Event
from sonometer.analysis.figures import PERCENTS, Figures, Summary
from sonometer.series import BROADBAND
from sonometer_core import bands

_NONE = phrases.level(None)


@dataclass(frozen=True)
class Table:
    """Cells of text. The first column names the row."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def overview(summaries: Sequence[Summary]) -> Table:
    """The totals, a column for each node, without the rows that no node has."""
    columns = [dict(_totals(summary)) for summary in summaries]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return Table("Summary", ["", *(s.name for s in summaries)], [r for r in rows if set(r[1:]) != {_NONE}])


def _totals(summary: Summary) -> Iterator[tuple[str, str]]:
    total, reference = summary.total, summary.request.reference
    yield "From", phrases.moment(total.start) if total.start else _NONE
    yield "To", phrases.moment(total.end) if total.end else _NONE
    yield "Local time", (summary.timezone or "as logged") if total.start else _NONE
    yield "Measured", phrases.duration(total.duration_s)
    yield "Coverage", phrases.share(total.coverage)
    for name in BROADBAND:
        yield name, _with_unit(bounded(total, name))
    for percent in PERCENTS:
        yield f"L{percent}", _decibels(total.percentiles_db.get(percent))
    yield "Percentiles of", summary.percentiles_of or _NONE
    starts = summary.request.day_parts.labels
    for part, name in enumerate(("Lday", "Levening", "Lnight")):
        yield f"{name} {starts[part]}–{starts[(part + 1) % 3]}", _decibels(total.parts_db[part])
    yield summary.rating_name, _decibels(total.rating_db)
    yield "NC", f"{phrases.rating(total.nc)} at {total.nc.band_hz:g} Hz" if total.nc else _NONE
    yield "NC in steps of 5", str(total.nc.normative) if total.nc and total.nc.normative else _NONE
    yield "Tones", _tones(total, " Hz", "none")
    if reference:
        yield f"Above {reference.level_db:g} dB", _time_and_share(total.above_reference_s, total)
    if reference and reference.limit_db is not None:
        yield f"Above {reference.limit_db:g} dB", _time_and_share(total.above_limit_s, total)
    yield "Overloaded", _time_and_share(total.overload_s or None, total)
    yield "Near the floor", _time_and_share(total.near_floor_s or None, total)


def bounded(figures: Figures, name: str) -> str:
    """A mean or a maximum, marked as a lower bound if overloaded rows entered it."""
    text = phrases.level(figures.levels_db.get(name))
    return f"≥{text}" if figures.overload_s and text != _NONE else text


def _decibels(level_db: float | None) -> str:
    return _with_unit(phrases.level(level_db))


def _with_unit(text: str) -> str:
    return text if text == _NONE else f"{text} dB"


def _time_and_share(duration_s: float | None, figures: Figures) -> str:
    if duration_s is None:
        return _NONE
    return f"{phrases.duration(duration_s)} ({phrases.share(duration_s, figures.duration_s)})"


def _tones(figures: Figures, unit: str, none: str) -> str:
    if figures.tones_db is None:
        return _NONE
    return ", ".join(map(bands.key, figures.tones_db)) + unit if figures.tones_db else none


def spectra(summaries: Sequence[Summary]) -> Table:
    """The unweighted bands of each node that has any. Beside octaves, thirds are summed to octaves."""
    measured = [summary for summary in summaries if summary.total.bands_db]
    thirds = {summary.bandwidth for summary in measured} == {"third"}
    levels = [summary.total.bands_db if thirds else summary.total.octaves_db for summary in measured]
    return Table(
        f"Unweighted {'thirds' if thirds else 'octaves'}, dB",
        ["Hz", *(summary.name for summary in measured)],
        [
            [bands.key(hz), *(phrases.level(levels_db.get(hz)) for levels_db in levels)]
            for hz in sorted(set().union(*levels))
        ],
    )


def events(summary: Summary) -> Table:
    """The loudest events. A level that is not the heading's descriptor says what it is."""
    usual = summary.events[0].descriptor if summary.events else ""
    rows = [
        [
            _event_time(event),
            f"{event.descriptor} " * (event.descriptor != usual)
            + "≥" * event.overload
            + phrases.level(event.level_db),
            phrases.duration(event.duration_s),
            phrases.level(event.exposure_db),
        ]
        for event in summary.events
    ]
    return Table("Loudest events, dB", ["Time", usual, "Within 10 dB", "LAE"], rows)


def _event_time(event: Event) -> str:
    if event.time is None and event.elapsed_s is not None:
        return f"{event.elapsed_s:.0f} s in"
    return phrases.moment(event.time)


def periods(summary: Summary) -> Table:
    """A row for each period, with the columns that any has. A run of empty periods takes one row."""
    columns = _period_columns(summary)
    rows = []
    for measured, group in itertools.groupby(summary.periods, lambda period: bool(period.duration_s)):
        run = list(group)
        for period in run if measured else run[:1]:
            label = _period_label(period.start, summary) + ("" if measured or len(run) == 1 else " …")
            rows.append([label, *(cell(period) for cell in columns.values())])
    table = [["Start", *columns], *rows]
    used = [column for column in zip(*table, strict=True) if set(column[1:]) - {_NONE, ""}]
    headings, *cells = zip(*used, strict=True) if used else [()]
    return Table("By period, dB", headings, cells)


def _period_columns(summary: Summary) -> dict[str, Callable[[Figures], str]]:
    period = summary.request.period
    peak = "LASmax" if "LASmax" in summary.total.levels_db else "LAFmax"
    columns: dict[str, Callable[[Figures], str]] = {
        "Cover": lambda p: phrases.share(p.coverage).replace(" ", ""),
        "LAeq": lambda p: bounded(p, "LAeq"),
        peak: lambda p: bounded(p, peak),
        "L10": lambda p: phrases.level(p.percentiles_db.get(10)),
        "L50": lambda p: phrases.level(p.percentiles_db.get(50)),
        "L90": lambda p: phrases.level(p.percentiles_db.get(90)),
    }
    if period and period.length_us >= clock.DAY_US:
        columns["Ld"] = lambda p: phrases.level(p.parts_db[0])
        columns["Le"] = lambda p: phrases.level(p.parts_db[1])
        columns["Ln"] = lambda p: phrases.level(p.parts_db[2])
        columns[summary.rating_name] = lambda p: phrases.level(p.rating_db)
    columns["NC"] = lambda p: phrases.rating(p.nc)
    columns["Tones"] = lambda p: _tones(p, "", "")
    if reference := summary.request.reference:
        heading = f">{reference.level_db:g}"
        columns[heading] = lambda p: phrases.share(p.above_reference_s, p.duration_s).replace(" ", "")
    return columns


def comparison(summaries: Sequence[Summary]) -> Table:
    """LAeq by period, a column for each node, matched by the local clock."""
    rows: dict[tuple[datetime, int], list[str]] = {}
    for column, summary in enumerate(summaries, 1):
        taken = set()
        for period in summary.periods:
            if period.start is None or "LAeq" not in period.levels_db:
                continue
            wall = period.start.replace(tzinfo=None)
            row = rows.setdefault(
                (wall, wall in taken), [_period_label(wall, summary), *[_NONE] * len(summaries)]
            )
            row[column] = phrases.level(period.levels_db["LAeq"])
            taken.add(wall)
    headings = ["Start", *(summary.name for summary in summaries)]
    return Table("LAeq by period, dB", headings, [rows[key] for key in sorted(rows)])


def _period_label(start: datetime | None, summary: Summary) -> str:
    """The start of a period, without the zeros that all periods share."""
    text, period = phrases.moment(start), summary.request.period
    if period and period.length_us % (60 * clock.SECOND_US) == 0:
        text = text.removesuffix(":00")
    return text.removesuffix(" 00:00") if period and period.length_us >= clock.DAY_US else text
