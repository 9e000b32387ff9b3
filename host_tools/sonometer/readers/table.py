"""Finding the table in a grid: where its data start, and which rows above them are its headings."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sonometer.errors import InputError
from sonometer.readers import cells, dates, headings, text
from sonometer.readers.grid import HEAD_ROWS, Grid, cell
from sonometer.readers.headings import Heading

_MAX_HEADING_ROWS = 10


@dataclass(frozen=True)
class Column:
    """A column as the head of the file shows it."""

    index: int
    name: str  # its cell in the main row of headings
    label: str  # that, with any unit below it
    above: str  # the cell over its name
    heading: Heading
    cells: Sequence[str]

    @functools.cached_property
    def numbers(self) -> list[float]:
        return [number for cell in self.cells if (number := cells.number(cell)) is not None]

    @functools.cached_property
    def first_filled(self) -> list[str]:
        """Enough of its cells to tell how it spells time."""
        return [cell for cell in self.cells if cell][:40]

    @functools.cached_property
    def stamp_kind(self) -> dates.Kind | None:
        kinds = Counter(map(dates.kind_of, self.first_filled))
        if kinds[None] >= len(self.first_filled) / 2:
            return None
        return "both" if kinds["both"] > kinds["time"] else kinds.most_common(1)[0][0]

    @property
    def is_numeric(self) -> bool:
        return any(cells.number(cell) is not None for cell in self.cells)

    @property
    def is_counter(self) -> bool:
        steps = {b - a for a, b in zip(self.numbers, self.numbers[1:], strict=False)}
        return steps in ({1}, {-1}) and 1 >= min(self.numbers) >= 0

    def __str__(self) -> str:
        shown = self.name or self.above
        return f'"{text.printable(shown)}"' if shown else f"column {self.index + 1}"


@dataclass(frozen=True)
class Table:
    """The table of a grid. `preamble` is every row above its headings."""

    grid: Grid
    first_row: int
    columns: list[Column]
    preamble: list[list[str]]

    @property
    def head_rows(self) -> int:
        return len(self.columns[0].cells)


def find_table(grid: Grid) -> Table | None:
    """The longest run of rows with numbers in the head; None if it has no numbers."""
    rows = grid.rows
    data = _data_rows(rows)
    if not data:
        return None
    numeric = {i for n in data[:20] + data[-20:] for i, c in enumerate(rows[n]) if _is_number(c)}
    numeric = numeric or set(range(len(rows[data[-1]])))
    sections: dict[int | None, list[int]] = {}
    main = None
    for previous, n in zip([-1, *data], data, strict=False):
        above = range(n - 1, max(previous, n - 1 - _MAX_HEADING_ROWS), -1)
        found = next((m for m in above if _names_columns(rows[m], numeric)), None)
        if found is not None:
            main = next((m for m in sections if m is not None and rows[m] == rows[found]), found)
        sections.setdefault(main, []).append(n)
    main, data = max(sections.items(), key=lambda section: len(section[1]))
    if main is None:
        main = _unknown_headings(rows, data[0], numeric)
    first_row = data[0] if main is None else _first_row(rows, main, data[0])
    columns = _columns(rows, main, first_row, [rows[n] for n in data])
    if main is not None and grid.separator in (",", " ", "  "):
        columns = _without_surplus(columns, grid, first_row)
    return Table(grid, first_row, columns, rows[: first_row if main is None else main])


def _is_number(cell: str) -> bool:
    return text.to_level(cell) is not None


def _data_rows(rows: list[list[str]]) -> list[int]:
    """The rows that hold numbers and have a stamp, or failing that a number, in the commonest place."""
    stamped: dict[int, list[int]] = {}
    plain: dict[int, list[int]] = {}
    for n, row in enumerate(rows):
        if next(filter(None, row), "").endswith(":") or not any(map(_is_number, row)):
            continue
        stamps = [i for i, c in enumerate(row) if dates.kind_of(c)]
        for i in stamps:
            stamped.setdefault(i, []).append(n)
        if not stamps and not headings.has_bands(row):
            for i in (i for i, c in enumerate(row) if _is_number(c)):
                plain.setdefault(i, []).append(n)
    most_plain = max(plain.values(), key=len, default=[])
    if stamped:
        place, most = max(stamped.items(), key=lambda item: len(item[1]))
        if len(most) >= min(10, len(most_plain) / 5):
            # A log can open with rows whose levels are missing.
            first = most[0]
            while first and dates.kind_of(cell(rows[first - 1], place)) and len(rows[first - 1]) > 1:
                first -= 1
            return [*range(first, most[0]), *most]
    if most_plain or len(rows) < HEAD_ROWS:
        return most_plain
    # The whole head may be rows whose levels are missing.
    return [n for n, row in enumerate(rows) if len(row) > 1 and any(map(dates.kind_of, row))]


def _has_values(row: list[str]) -> bool:
    return any(map(_is_number, row)) and not headings.has_bands(row)


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[\[(].*[\])]|db\W*[acz]?\W*|[-ymdahsj:/. ]*", text.fold(cell)))


def _names_columns(row: list[str], numeric: set[int]) -> bool:
    """Whether a row is the main row of headings, and not a title or a row of units."""
    if _has_values(row) or all(map(_is_unit, row)) or any(map(dates.kind_of, row)):
        return False
    filled = [c for c in row if c]
    if not any(cell(row, i) for i in numeric):
        return all(headings.TIME.issuperset(headings.words(c)) for c in filled)
    if len(filled) == 1 and len(numeric) > 1:
        return False
    return headings.has_bands(row) or any(
        headings.says(c, headings.TIME) or headings.parse(c).is_level for c in filled if not _is_unit(c)
    )


def _unknown_headings(rows: list[list[str]], first: int, numeric: set[int]) -> int | None:
    """The row above the data, if it has a word over each column of numbers."""
    n = next((n for n in range(first - 1, -1, -1) if any(rows[n])), None)
    if n is None or _has_values(rows[n]) or not all(cell(rows[n], i) for i in numeric):
        return None
    return n


def _first_row(rows: list[list[str]], main: int, first_data: int) -> int:
    return next((n for n in range(main + 1, first_data) if _has_values(rows[n])), first_data)


def _columns(rows: list[list[str]], main: int | None, first_row: int, data: list[list[str]]) -> list[Column]:
    own = [] if main is None else rows[main:first_row]
    upper = []
    for row in reversed(rows[max(0, main - _MAX_HEADING_ROWS) : main]) if main else ():
        if not any(row):
            break
        if any(row[1:]):  # a title stands in the first column alone
            upper.append(row)
    width = max(i + 1 for row in data + own[:1] for i, c in enumerate(row) if c)
    stack = [(row, headings.has_bands(row)) for row in own + upper]
    columns = []
    for i in range(width):
        meanings = [_meaning(cell(row, i), has_bands) for row, has_bands in stack]
        columns.append(
            Column(
                index=i,
                name=cell(own[0], i) if own else "",
                label=" ".join(filter(None, (cell(row, i) for row in own))),
                above=next(filter(None, (cell(row, i) for row in upper)), ""),
                heading=functools.reduce(Heading.completed_by, meanings) if meanings else Heading(),
                cells=[cell(row, i) for row in data],
            )
        )
    return columns


def _meaning(cell: str, row_has_bands: bool) -> Heading:
    meaning = Heading() if dates.kind_of(cell) else headings.parse(cell)
    if meaning.band_hz and not row_has_bands:  # as in "Sensor 10", or a lone "LZeq 100 Hz"
        return replace(
            meaning, band_hz=None, statistic="other" if "hz" in cell.lower() else meaning.statistic
        )
    return meaning


def _without_surplus(columns: list[Column], grid: Grid, first_row: int) -> list[Column]:
    """The columns up to any numbers past the last heading. Rows that have those were split in a number."""
    named = max((column.index for column in columns if column.label or column.above), default=0)
    surplus = next((column for column in columns[named + 1 :] if column.is_numeric), None)
    if surplus is None:
        return columns
    if len(surplus.numbers) > len(surplus.cells) / 2:
        sign = "commas" if grid.separator == "," else "spaces"
        raise InputError(
            f"{grid.name}, line {first_row + 1}: the rows have more fields than the headings, "
            f"so {sign} seem to stand both between fields and inside them (a decimal comma, perhaps).",
            "Save it with semicolons or tabs between the fields.",
        )
    return columns[: surplus.index]
