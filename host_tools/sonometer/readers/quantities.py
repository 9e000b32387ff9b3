"""Choosing, among a table's columns, the ones that hold LAeq, the other levels and the bands."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sonometer.errors import InputError
from sonometer.readers import headings, text
from sonometer.readers.headings import Heading
from sonometer.readers.options import SourceOptions
from sonometer.readers.preamble import Preamble
from sonometer.readers.table import Column
from sonometer.series import Bandwidth
from sonometer_core import bands

# Each further level of a series, as (weighting, statistic, speed).
_OTHER_LEVELS = {
    "LASmax": ("A", "max", "S"),
    "LAFmax": ("A", "max", "F"),
    "LCeq": ("C", "eq", None),
    "LCpeak": ("C", "peak", None),
}
UNIT = re.compile(r"(?i)(?:^|db\s?[-(\[]?\s?)([acz])[)\]]?$")


@dataclass
class Quantities:
    """The columns behind each level of a series, and what had to be assumed about them."""

    levels: dict[str, Column] = field(default_factory=dict)
    bands: dict[float, Column] = field(default_factory=dict)
    bandwidth: Bandwidth | None = None
    band_weighting: str | None = None
    unit_column: Column | None = None  # one that says dBA or dBC on every row
    notes: list[str] = field(default_factory=list)

    def describe(self) -> str:
        parts = [f"{name} from {column}" for name, column in self.levels.items()]
        if self.bands:
            low, high = self.bands[min(self.bands)], self.bands[max(self.bands)]
            parts.append(f"{len(self.bands)} {self.bandwidth}s from {low} to {high}")
        return ", ".join(parts)


def choose(columns: Sequence[Column], preamble: Preamble, options: SourceOptions, name: str) -> Quantities:
    """The levels among the columns that are neither stamps nor flags. None may be found."""
    chosen = Quantities()
    chosen.unit_column = next((c for c in columns if not c.is_numeric and _unit(c)), None)
    _choose_bands(chosen, columns, preamble, options, name)
    only_dt = preamble.is_nti_log or any(column.heading.per_row for column in columns)
    broadband = [
        replace(column, heading=_completed(column, chosen, preamble, options, only_dt))
        for column in columns
        if not column.heading.band_hz and (column.is_numeric or column.heading.is_level)
    ]
    if main := _named(broadband, options) or _main_level(broadband, options, name, bool(chosen.bands)):
        _take_main(chosen, main, options, name)
    for level, wanted in _OTHER_LEVELS.items():
        matches = [c for c in broadband if _is(c.heading, *wanted) and (c.is_numeric or len(c.cells) > 500)]
        if len(matches) > 1 and main and options.column:  # of several channels, the chosen one's
            matches = [c for c in matches if _qualifiers(c) == _qualifiers(main)]
        if matches and level not in chosen.levels:
            chosen.levels[level] = min(matches, key=lambda c: (not c.is_numeric, c.heading.strange))
    vague = [c for c in broadband if c.is_numeric and c.heading.statistic == "max" and not c.heading.speed]
    if vague and "LASmax" not in chosen.levels:
        chosen.notes.append(
            f"{vague[0]} does not say whether it is the S or the F maximum, so it was not used. "
            "Rename it LASmax or LAFmax to have it read."
        )
    return chosen


def no_levels(columns: Sequence[Column], options: SourceOptions, name: str) -> InputError:
    """The error for a table in which `choose` found nothing."""
    numeric = [column for column in columns if column.is_numeric]
    if options.column:
        cause = f'{name} has no column of levels called "{text.printable(options.column)}".'
    else:
        cause = f"{name}: no heading names an equivalent level, a sound level or a set of bands."
    if not numeric:
        return InputError(cause, "It has no column of numbers besides its times. Export the levels again.")
    return InputError(
        cause,
        f"Its columns of numbers are {_listed(numeric)}. Name the LAeq, as in "
        f"{_option(min(numeric, key=lambda column: column.is_counter), options)}.",
    )


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", …" if len(columns) > 12 else "")


def _option(column: Column, options: SourceOptions, is_unique: bool = True) -> str:
    is_plain = is_unique and re.fullmatch(r"[\w ()\[\].,-]{1,40}", column.name)
    return options.spell("column", column.name if is_plain else column.index + 1)


def _qualifiers(column: Column) -> set[str]:
    return {word for word in text.fold(column.name).split() if not headings.parse(word).is_level}


def _unit(column: Column) -> str | None:
    """The weighting in the unit that a column's cells carry: A if any row has it."""
    is_named = headings.says(column.name, headings.WEIGHTING)
    stated = {
        found[1].upper()
        for cell in set(column.cells)
        if (is_named or len(cell) > 1) and (found := UNIT.search(cell))
    }
    return min(stated, default=None)


def _completed(
    column: Column, chosen: Quantities, preamble: Preamble, options: SourceOptions, only_dt: bool
) -> Heading:
    heading = column.heading
    in_cells = _unit(column) or (_unit(chosen.unit_column) if chosen.unit_column else None)
    weighting = heading.weighting or options.weighting or in_cells or preamble.weighting
    has_unit = bool(column.cells) and "db" in column.cells[0].lower()
    return replace(
        heading,
        weighting=weighting,
        is_level=heading.is_level or has_unit or bool(heading.weighting and heading.statistic),
        is_value=heading.is_value or not (column.label or column.above or column.is_counter),
        running=heading.running or (only_dt and not heading.per_row),
    )


def _is(heading: Heading, weighting: str, statistic: str, speed: str | None) -> bool:
    same = (
        heading.weighting == weighting and heading.statistic == statistic and speed in (None, heading.speed)
    )
    return same and heading.is_level and not heading.running


def _named(columns: Sequence[Column], options: SourceOptions) -> Column | None:
    if options.column is None:
        return None
    wanted = text.fold(options.column)
    named = [c for c in columns if wanted in (text.fold(c.name), text.fold(c.label), text.fold(c.above))]
    column = next(iter(named or [c for c in columns if wanted == str(c.index + 1)]), None)
    if column and options.weighting:
        return replace(column, heading=replace(column.heading, weighting=options.weighting))
    return column


def _rank(column: Column) -> tuple[bool, ...]:
    heading = column.heading
    return (
        heading.weighting in ("A", None),
        column.is_numeric,
        heading.is_level,
        heading.statistic == "eq",
        heading.weighting == "A",
        not heading.strange,
        heading.speed != "S",
    )


def _main_level(
    columns: Sequence[Column], options: SourceOptions, name: str, has_bands: bool
) -> Column | None:
    """The column that best stands for each row's equivalent level."""
    if options.column is not None:
        if has_bands:
            return None  # the option is meant for the broadband file that goes with this one
        raise no_levels(columns, options, name)
    levels = [
        column
        for column in columns
        if column.heading.statistic in ("eq", "spot", None)
        and (column.heading.is_level or (column.heading.is_value and not has_bands))
    ]
    running = [
        column
        for column in levels
        if column.heading.running
        or _is_running_mean(column.numbers)
        or any(_averages(column.numbers, other.numbers) for other in levels[:20])
    ]
    ranked = sorted((column for column in levels if column not in running), key=_rank, reverse=True)
    if running and not has_bands and not (ranked and _rank(ranked[0])[0]):
        raise InputError(
            f"{name}: {running[0]} is cumulative: it averages from the start of the measurement, not over "
            "its row.",
            "Log the level of each row (LAeq_dt on an XL2), or read the meter's report. "
            f"If it is the level of each row after all, give {_option(running[0], options)}.",
        )
    if not ranked or (has_bands and not _rank(ranked[0])[0]):
        return None
    if not _rank(ranked[0])[0]:
        ranked.sort(key=lambda column: column.heading.weighting != "C")
    best = ranked[0]
    rivals = [c for c in ranked if _rank(c) == _rank(best) and c.heading.weighting == best.heading.weighting]
    if any(rival.numbers != best.numbers for rival in rivals):
        raise InputError(
            f"{name}: more than one column could be the level: {_listed(rivals)}.",
            "Choose one by heading or by number, as in "
            f"{_option(best, options, best.name != rivals[1].name)}.",
        )
    return best


def _is_running_mean(levels_db: Sequence[float]) -> bool:
    """Whether levels settle as only a mean since the start does: it can fall by at most 10 lg(n/(n-1))."""
    if len(levels_db) < 20:
        return False
    steps_db = np.diff(np.clip(levels_db, -200, 200))
    rows = np.arange(1, len(levels_db))
    can_be = np.all(steps_db >= 10 * np.log10(rows / (rows + 1)) - 0.11)
    early, late = np.abs(steps_db[:8]), np.abs(steps_db[len(steps_db) // 2 :])
    wanders = np.sum(steps_db < -0.05) >= 3 and np.sum(early > 0.15) >= 3
    return bool(can_be and wanders and np.median(late) <= np.mean(early) / 4)


def _averages(means_db: Sequence[float], levels_db: Sequence[float]) -> bool:
    """Whether one column is the energy mean, since the start, of another that it does not just repeat."""
    if not 3 <= len(means_db) == len(levels_db):
        return False
    energies = 10 ** (np.clip(levels_db, -200, 200) / 10)
    expected_db = 10 * np.log10(np.cumsum(energies) / np.arange(1, len(energies) + 1))
    return bool(np.abs(expected_db - means_db).max() < 0.3 and np.abs(expected_db - levels_db).max() > 1)


def _take_main(chosen: Quantities, main: Column, options: SourceOptions, name: str) -> None:
    heading = main.heading
    if heading.weighting == "Z":
        raise InputError(
            f"{name}: {main} is unweighted, and without bands no LAeq follows from it.",
            f"Export an A-weighted level. If this is one, give {_option(main, options)} "
            f"and {options.spell('weighting', 'A')}.",
        )
    chosen.levels["LCeq" if heading.weighting == "C" else "LAeq"] = main
    if heading.weighting == "C":
        chosen.notes.append(f"{main} is C-weighted, so there is no LAeq.")
    elif heading.weighting is None:
        chosen.notes.append(
            f"The weighting of {main} is not stated, and A was assumed. If not, give "
            f"{options.spell('weighting', 'C')}."
        )
    if heading.statistic != "eq":
        chosen.notes.append(
            f"The readings in {main} are not named as Leq, so each was taken to hold for its row."
        )


def _choose_bands(
    chosen: Quantities, columns: Sequence[Column], preamble: Preamble, options: SourceOptions, name: str
) -> None:
    """Take the best of the spectra in a table: Leq before spot levels, unweighted, and with most bands."""
    usable = [
        (heading, group)
        for heading, group in _spectra(columns, preamble.band_title)
        if len(group) >= 3 and heading.statistic in ("eq", "spot", None)
    ]
    if any(heading.per_row for heading, _ in usable) or (
        preamble.is_nti_log and any(h.statistic for h, _ in usable)
    ):
        usable = [(heading, group) for heading, group in usable if heading.per_row]
    if not usable:
        if sum("hz" in column.label.lower() and column.is_numeric for column in columns) > 1:
            chosen.notes.append(
                "Columns in hertz were not used: they are not Leq in three or more octaves or thirds."
            )
        return
    heading, group = max(
        usable,
        key=lambda s: (s[0].statistic != "spot", s[0].weighting == "Z", s[0].weighting is None, len(s[1])),
    )
    places = sorted(bands.THIRDS_HZ.index(hz) for hz in group)
    is_thirds = heading.fraction == "1/3" or any(b - a < 3 for a, b in itertools.pairwise(places))
    if not is_thirds and not set(group) <= set(bands.OCTAVES_HZ):
        is_thirds = True
        chosen.notes.append("The bands are not on the centres of octaves, and were taken as single thirds.")
    chosen.bands = dict(sorted(group.items()))
    chosen.bandwidth = "third" if is_thirds else "octave"
    chosen.band_weighting = heading.weighting or options.band_weighting


def _spectra(columns: Sequence[Column], title: Heading) -> list[tuple[Heading, dict[float, Column]]]:
    """Each set of band columns that share a quantity. A name over a set's first column holds for the rest."""
    spectra: list[tuple[Heading, dict[float, Column]]] = []
    for column in columns:
        hz = column.heading.band_hz
        if hz is None or not (column.is_numeric or not any(column.cells) or column.heading.is_level):
            continue
        kind = replace(column.heading, band_hz=None, strange=0, is_level=True, is_value=False)
        previous = spectra[-1] if spectra else None
        if (
            previous
            and kind.statistic is None
            and hz not in previous[1]
            and kind.weighting in (None, previous[0].weighting)
        ):
            previous[1][hz] = column
            continue
        kind = kind if kind.statistic else kind.completed_by(title)
        group = next((group for other, group in reversed(spectra) if other == kind), None)
        if group is None or hz in group:
            spectra.append((kind, group := _take_thirds_below(hz, group or {})))
        group[hz] = column
    return [(kind, group) for kind, group in spectra if any(column.is_numeric for column in group.values())]


def _take_thirds_below(hz: float, group: dict[float, Column]) -> dict[float, Column]:
    """Thirds listed after octaves pass for more of that set until a band repeats. Take them back from it."""
    taken = {}
    for third_hz in reversed(bands.THIRDS_HZ[: bands.THIRDS_HZ.index(hz)]):
        if next(reversed(group), None) != third_hz:
            break
        taken[third_hz] = group.pop(third_hz)
    return taken
