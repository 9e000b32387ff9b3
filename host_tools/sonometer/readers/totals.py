"""Reports that give one result for a whole measurement: a spectrum, or levels listed by name."""

import itertools
from dataclasses import replace

import polars as pl

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.readers import cells, dates, headings, quantities, stamps, text
from sonometer.readers.dates import SECOND_US
from sonometer.readers.grid import Grid, cell, frame_of
from sonometer.readers.headings import Heading
from sonometer.readers.options import SourceOptions
from sonometer.readers.preamble import Preamble, read_preamble
from sonometer.readers.record import Log, listed
from sonometer.readers.rows import TIME
from sonometer.readers.table import Column, Table
from sonometer.series import band_column

Rows = list[list[str]]


def read_totals(grid: Grid, table: Table | None, name: str, options: SourceOptions) -> Log | None:
    """The single row that a report stands for; None if the grid is a log, or neither."""
    if table and _is_log(table):
        return None
    across = [list(column) for column in itertools.zip_longest(*grid.rows, fillvalue="")]
    found = _spectra(grid.rows) or _spectra(across)
    columns = _chosen_spectrum(found, options, grid.name) + _named_levels(grid.rows)
    preamble = read_preamble(grid.rows)
    levels = quantities.choose(
        columns, replace(preamble, band_title=Heading()), replace(options, column=None), grid.name
    )
    values = levels.levels | {band_column(hz): column for hz, column in levels.bands.items()}
    if not values:
        return None
    notes = [f"Read one result for the whole measurement: {levels.describe()}.", *levels.notes]
    if unread := [str(c) for c in columns if not c.numbers and not cells.is_missing_mark(c.cells[0])]:
        notes.append(f"No level could be read for {listed(unread)}.")
    start_us, duration_s = _period(preamble, options, grid.name)
    timezone = (options.timezone or preamble.timezone) if start_us is not None else None
    if timezone and start_us is not None:
        start_us = clock.to_us(clock.from_us(start_us, None).replace(tzinfo=clock.parse_zone(timezone)))
    row = pl.select(
        pl.lit(start_us or 0, pl.Int64).alias(TIME),
        pl.lit(duration_s, pl.Float64).alias("duration_s"),
        *(pl.lit(_level(column, grid.name), pl.Float32).alias(level) for level, column in values.items()),
        overload=pl.lit(False),
        excluded=pl.lit(False),
    )
    return Log(
        name=name,
        source=grid.name,
        frames=lambda: iter([row]),
        levels=tuple(levels.levels),
        bands_hz=tuple(levels.bands),
        bandwidth=levels.bandwidth,
        band_weighting=levels.band_weighting,
        is_dated=start_us is not None,
        timezone=timezone,
        instrument=preamble.instrument,
        notes=notes,
    )


def _is_log(table: Table) -> bool:
    """Whether the rows are stretches of time under headings of levels, and not quantities by name."""
    if any(_lists_quantities(column) for column in table.columns):
        return False
    has_times = any(
        c.stamp_kind or headings.says(c.label, headings.TIME | headings.DURATION) for c in table.columns
    )
    has_names = any(not column.is_numeric and any(column.cells) for column in table.columns)
    has_bands = any(column.heading.band_hz for column in table.columns)
    return has_times or not (has_names and has_bands)


def _lists_quantities(column: Column) -> bool:
    """Whether a column names levels or bands, and does not just go round the same ones at each stamp."""
    if len(set(column.cells)) <= len(column.cells) / 2:
        return False
    has_symbols = any(meaning.is_level and meaning.statistic for meaning in map(headings.parse, column.cells))
    holds_levels = column.heading.is_level or column.heading.band_hz
    return has_symbols or (not holds_levels and headings.has_bands(column.cells))


def _column(label: str, heading: Heading, value: str, above: str = "") -> Column:
    return Column(0, label, label, above, heading, [value])


def _spectra(lines: Rows) -> dict[str, list[Column]]:
    """Each line of numbers that runs beside a line of band names, by the name that it has itself."""
    spectra: dict[str, list[Column]] = {}
    for axis, labels in enumerate(lines):
        if not headings.has_bands(labels):
            continue
        places = [i for i, label in enumerate(labels) if headings.parse(label).band_hz]
        following = itertools.takewhile(lambda line: not headings.has_bands(line), lines[axis + 1 :])
        for number, line in [*enumerate(following, axis + 2), *enumerate(lines[:axis], 1)]:
            if sum(text.to_level(cell(line, i)) is not None for i in places) < 0.7 * len(places):
                continue
            # The name stands just before the first band, or in the line that heads the whole list.
            near = [c for c in line[max(0, places[0] - 3) : places[0]] if c and text.to_level(c) is None]
            title = " ".join(near) or f"number {number}"
            meaning = replace(headings.parse(" ".join(near)), band_hz=None)
            spectra.setdefault(title, []).extend(
                _column(
                    labels[i],
                    headings.parse(labels[i]).completed_by(replace(meaning, strange=0)),
                    cell(line, i),
                )
                for i in places
            )
    return spectra


def _chosen_spectrum(spectra: dict[str, list[Column]], options: SourceOptions, name: str) -> list[Column]:
    def rank(title: str) -> tuple[bool, ...]:
        heading = spectra[title][0].heading
        return (
            heading.statistic == "eq",
            heading.weighting in ("Z", None),
            heading.weighting == "Z",
            heading.weighting == "A",
        )

    named = [
        title
        for title in spectra
        if text.fold(options.column or "") in (text.fold(title), title.removeprefix("number "))
    ]
    if named:
        return [replace(c, heading=replace(c.heading, statistic="eq")) for c in spectra[named[0]]]
    usable = [title for title, found in spectra.items() if found[0].heading.statistic in ("eq", "spot", None)]
    best = [title for title in usable if rank(title) == max(map(rank, usable))]
    # The same quantity in octaves and in thirds is one spectrum; two places or two runs are not.
    if len({len(spectra[title]) for title in best}) < len(best):
        raise InputError(
            f"{name} holds several spectra: {text.printable(', '.join(best), 200)}.",
            f"Choose one, as in {options.spell('column', text.printable(best[0]).removeprefix('number '))}.",
        )
    return [column for title in best for column in spectra[title]]


def _named_levels(rows: Rows) -> list[Column]:
    """The levels that stand after their names, as in "LAeq, 35.4 dB"."""
    columns: dict[str, Column] = {}
    for row in rows:
        filled = [c for c in row if c and not dates.kind_of(c)]
        values = [c for c in filled if text.to_level(c) is not None]
        if len(values) == 1 and len(filled) > 1 and filled[1] == values[0]:
            heading = headings.parse(filled[0].rstrip(":"))
            if heading.is_level and heading.statistic and not heading.band_hz:
                columns.setdefault(filled[0], _column(filled[0], heading, values[0]))
    return list(columns.values())


def _level(column: Column, name: str) -> float | None:
    if not column.numbers:
        return None
    return text.parse_level(column.numbers[0], f"{name}: {column}", lowest_db=-90)


def _period(preamble: Preamble, options: SourceOptions, name: str) -> tuple[int | None, float | None]:
    """When the measurement began, and how long it took, as far as the report says."""
    duration_s = options.interval_s or preamble.duration_s
    duration_s = duration_s if duration_s and 0 < duration_s < 4e8 else None
    if not preamble.start:
        return None, duration_s
    stamp = stamps.Stamp(stamps.Part(0, "both", preamble.start))
    block = frame_of([[preamble.start], [preamble.end]], [0])
    order, _ = stamps.settle_order(stamp, lambda: [block], "", options, name)
    start_us, end_us = stamp.read(block, order)[stamps.WALL]
    if not duration_s and start_us is not None and end_us is not None and end_us > start_us:
        duration_s = (end_us - start_us) / SECOND_US
    return (start_us if duration_s else None), duration_s
