"""Reading a microphone's measured response: a table with a row for each frequency."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sonometer.design.response import Response
from sonometer.errors import InputError
from sonometer.readers import cells, grid, text, workbook
from sonometer.readers.options import SourceOptions

MAX_BYTES = 8 << 20
MAX_COLUMNS = 50
NEEDED_HZ = (63, 8000)
MAX_DEVIATION_DB = 20  # from 20 Hz to 16 kHz. A larger correction would cost the kernels too much precision

_FREQUENCY = re.compile(r"(?<![a-z])k?hz|freq|frec|^f$")
_LEVEL = re.compile(r"(?<![a-z])db|level|nivel|niveau|spl|magn|gain|ganho|respons|respost|respuest|reponse")
_PHASE = re.compile(r"phase|fase|(?<![a-z])deg|grau|°")
_LINEAR = re.compile(r"linear|ratio|v ?/ ?pa|volt|%")
_CORRECTION = re.compile(r"correc|compensa")
_THOUSANDS = re.compile(r"\d{1,2}[.,]\d{3}")
_ACCOUNTING = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_COMMENT = ("#", "*", "//", "%", ";")
_LAYOUT = "Give a row for each frequency, with the hertz first and then the response in dB."

Rows = dict[int, list[str]]  # by line number


@dataclass(frozen=True)
class Measured:
    """A response, and what the user should know of how it was read."""

    response: Response
    notes: list[str]


def read_response(
    path: Path, column: str | None = None, is_correction: bool | None = None, encoding: str | None = None
) -> Measured:
    """`is_correction` says that the file holds the dB to add, which is the response upside down."""
    name, all_rows = _rows(path, encoding)
    headings, rows = _table(name, all_rows)
    hz_column = _frequency_column(headings, rows)
    db_column = _level_column(name, headings, rows, hz_column, column)
    heading = grid.cell(headings, db_column)
    if _LINEAR.search(text.fold(heading)) and "db" not in text.fold(heading):
        raise InputError(f'In {name}, "{text.printable(heading)}" is not in decibels.', _LAYOUT)
    if is_correction is None and _CORRECTION.search(text.fold(heading)):
        raise InputError(
            f'In {name}, "{text.printable(heading)}" may be the response, or the dB that undo it.',
            "Add --correction if they are the dB to add to a reading, or else --response.",
        )

    points = _points(
        name, rows, _frequencies(name, rows, hz_column, grid.cell(headings, hz_column)), db_column
    )
    label = f' ("{text.printable(heading)}")' if heading else ""
    notes = [
        f"Read {len(points):,} points from {min(points):g} to {max(points):g} Hz. Column {db_column + 1}"
        f"{label} was taken as {'the correction' if is_correction else 'the response'} in dB."
    ]
    if len(points) < len(rows):
        notes.append(f"{len(rows) - len(points):,} rows were repeats, were at 0 Hz or had no level.")
    if stray := [line for line, row in all_rows.items() if line not in rows and any(map(_is_number, row))]:
        notes.append(f"Not read as a frequency and a level: line {', '.join(map(str, stray[:10]))}.")
    sign = -1 if is_correction else 1
    response = _plausible(name, {hz: sign * db for hz, db in points.items()})
    if not (response.covers(20) and response.covers(16000)):
        notes.append("The file does not reach from 20 Hz to 16 kHz. Nothing is known beyond its ends.")
    return Measured(response, notes)


def _rows(path: Path, encoding: str | None) -> tuple[str, Rows]:
    """The file's rows, without empty rows or empty cells at their ends."""
    text.require_file(path)
    name = text.printable(path.name, 100)
    too_large = text.too_large(name, MAX_BYTES, "Export the response with 48 points to the octave or fewer.")
    if path.stat().st_size > MAX_BYTES:
        raise too_large
    if workbook.is_workbook(path):
        _, data = next(workbook.sheets(path, SourceOptions()), ("", b""))
        if len(data) > MAX_BYTES:
            raise too_large
        table = grid.open_bytes(name, data)
    else:
        table = grid.open_text(path, encoding)
    width = min(MAX_COLUMNS, max(map(len, table.rows)) + 1)
    rows = {}
    for block in table.blocks(0, range(width)):
        for line, *values in block.iter_rows():
            row = [(value or "").strip() for value in values]
            while row and not row[-1]:
                row.pop()
            if row:
                rows[line] = row
    return name, rows


def _signed(cell: str) -> str:
    """A negative number as a spreadsheet's accounting format writes it, with its minus put in front."""
    return _ACCOUNTING.sub(r"-\1\2", cell)


def _is_number(cell: str) -> bool:
    return text.to_level(_signed(cell)) is not None or text.to_frequency(cell) is not None


def _table(name: str, rows: Rows) -> tuple[list[str], Rows]:
    """The headings, each joined to its unit, and the rows from the first with two numbers to the last."""
    numeric = [line for line, row in rows.items() if sum(map(_is_number, row)) >= 2]
    if len(numeric) < 6:
        raise InputError(f"{name} has fewer than six rows with a frequency and a level.", _LAYOUT)
    width = Counter(len(rows[line]) for line in numeric).most_common(1)[0][0]
    above = [row for line, row in rows.items() if line < numeric[0] and not any(map(_is_number, row))]
    named = [row for row in above[-2:] if len(row) > 1 and any(_FREQUENCY.search(text.fold(c)) for c in row)]
    # Where spaces part the columns, they split the headings too, which then name nothing for sure.
    named = [row for row in named if len(row) <= width]
    headings = [
        " ".join(grid.cell(row, i) for row in named).strip() for i in range(max(map(len, named), default=0))
    ]
    body = {
        line: row
        for line, row in rows.items()
        if numeric[0] <= line <= numeric[-1] and not row[0].startswith(_COMMENT) and row not in above
    }
    for line, row in body.items():
        if len(row) > (len(headings) or width) or (not headings and 2 <= len(row) < width):
            raise InputError(
                f"Line {line} of {name} has {len(row)} cells, and others have {len(headings) or width}.",
                "If commas are both separators and decimal marks, save it with semicolons between the cells.",
            )
    return headings, body


def _numeric_columns(rows: Rows) -> list[int]:
    counts = Counter(i for row in rows.values() for i, cell in enumerate(row) if _is_number(cell))
    return sorted(i for i, count in counts.items() if count > len(rows) / 2)


def _frequency_column(headings: list[str], rows: Rows) -> int:
    numeric = _numeric_columns(rows) or [0]
    folded = {i: text.fold(grid.cell(headings, i)) for i in numeric}
    named = [i for i in numeric if _FREQUENCY.search(folded[i]) and "db" not in folded[i]]
    return (named or numeric)[0]


def _level_column(name: str, headings: list[str], rows: Rows, hz_column: int, wanted: str | None) -> int:
    others = {i: text.fold(grid.cell(headings, i)) for i in _numeric_columns(rows) if i != hz_column}
    if not others:
        raise InputError(f"{name} has no column of levels.", _LAYOUT)
    if wanted is not None:
        chosen = [i for i, heading in others.items() if text.fold(wanted) in (heading, str(i + 1))]
    elif not headings and len(others) <= 2:
        # Calibration files have the phase after the level. Bare digits there may be the level's decimals.
        is_split = len(others) == 2 and all(row[-1].isdigit() for row in rows.values())
        is_split = is_split and not any("." in cell for row in rows.values() for cell in row)
        chosen = list(others) if is_split else list(others)[:1]
    else:
        chosen = [i for i, heading in others.items() if not _PHASE.search(heading)]
        chosen = [i for i in chosen if _LEVEL.search(others[i])] or chosen
    if len(chosen) != 1:
        choices = ", ".join(f"{i + 1} {text.printable(grid.cell(headings, i), 30)}".strip() for i in others)
        raise InputError(
            f"It is not clear which column of {name} is the microphone's response.",
            f"Give its number or heading with --column: {choices}.",
        )
    return chosen[0]


def _frequencies(name: str, rows: Rows, column: int, heading: str) -> dict[int, float]:
    """Each line's hertz. "1.250" is 1250 only if the rows are in order that way, and not otherwise."""
    spelt = {line: grid.cell(row, column) for line, row in rows.items()}
    spelt = {line: cell for line, cell in spelt.items() if text.to_number(cell) != 0}
    plain = {
        line: text.parse_frequency(cell, f"The frequency on line {line} of {name}")
        for line, cell in spelt.items()
    }
    if "khz" in text.fold(heading):
        return {line: hz if "k" in spelt[line].lower() else 1000 * hz for line, hz in plain.items()}
    grouped = {line: 1000 * hz if _THOUSANDS.fullmatch(spelt[line]) else hz for line, hz in plain.items()}
    for reading in (plain, grouped):
        in_order = sorted(reading.values())
        if list(reading.values()) in (in_order, in_order[::-1]):
            return reading
    doubtful = next((line for line in plain if plain[line] != grouped[line]), None)
    if doubtful is None:
        return plain
    raise InputError(
        f'The rows of {name} are not in order, so "{spelt[doubtful]}" on line {doubtful} may be thousands.',
        "Sort the rows by frequency.",
    )


def _points(name: str, rows: Rows, frequencies_hz: dict[int, float], column: int) -> dict[float, float]:
    points: dict[float, float] = {}
    for line, hz in frequencies_hz.items():
        cell = grid.cell(rows[line], column)
        if cells.is_missing_mark(cell):
            continue
        level_db = text.parse_level(_signed(cell), f"The level on line {line} of {name}")
        if points.setdefault(hz, level_db) != level_db:
            raise InputError(
                f"Line {line} of {name} gives {hz:g} Hz a second level.", "Keep one measurement."
            )
    if len(points) < 6:
        raise InputError(f"{name} has fewer than six frequencies with a level.", _LAYOUT)
    return points


def _plausible(name: str, points: dict[float, float]) -> Response:
    """The response, smoothed where its points are dense. Refuses one that no equaliser should undo."""
    if min(points) > 1.03 * NEEDED_HZ[0] or max(points) < NEEDED_HZ[1] / 1.03:
        raise InputError(
            f"{name} runs from {min(points):g} to {max(points):g} Hz, and the octaves need 63 to 8000 Hz.",
            'Measure a wider range. If the frequencies are in kilohertz, head their column "kHz".',
        )
    log_hz, db = np.log2(list(points)), np.array(list(points.values()))
    _, sixth, counts = np.unique(
        np.round(6 * (log_hz - np.log2(1000))), return_inverse=True, return_counts=True
    )
    mean_hz, mean_db = 2 ** (np.bincount(sixth, log_hz) / counts), np.bincount(sixth, db) / counts
    ends = {min(points): mean_db[0], max(points): mean_db[-1]}
    response = Response.from_points(
        {round(hz, 3): db for hz, db in (*ends.items(), *zip(mean_hz, mean_db, strict=True))}
    )
    for hz, level_db in zip(response.hz, response.db, strict=True):
        if 20 <= hz <= 16000 and abs(level_db) > MAX_DEVIATION_DB:
            raise InputError(
                f"{name} is {level_db:+.1f} dB at {hz:.0f} Hz, re 1 kHz, and an equaliser undoes at most "
                f"{MAX_DEVIATION_DB} dB.",
                "Check that it is the microphone's level less a reference microphone's, in dB.",
            )
    return response
