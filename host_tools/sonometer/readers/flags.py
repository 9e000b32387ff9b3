"""The columns that say something about a row besides its time and its levels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sonometer.errors import InputError
from sonometer.readers import cells, headings, text
from sonometer.readers.table import Column

_MARKS = {
    "summary": re.compile(
        r"(hourly |daily |grand |periode? )?"
        r"((sub)?total[es]?|overall|summary|average|mean|global|resumo|media|resumen|promedio|resume|moyenne)"
        r"( (geral|general|horari[ao]|diari[ao]|period|results?|laeq|leq))?:?"
    ),
    "event": re.compile(r"start|stop|run|resumed|continue|inicio|parada|depart|arret|debut|fin|fim"),
    "excluded": re.compile(r"exclu\w*|paus\w+|invalid\w*|calibra\w+( (change|check))?|cal"),
}
# Words that may stand beside a flag's name. With any other, as in "Seconds over limit", it is no flag.
_BESIDE = frozenset(
    [
        "id",
        "name",
        "is",
        "flag",
        "status",
        "marker",
        "momentary",
        "latched",
        "oba",
        "main",
        "input",
        "range",
        "ch",
        "p",
    ]
)
_PLAIN_FLAGS = frozenset(["overload", "overloaded", "ovld", "sobrecarga", "surcharge", "exclude", "excluded"])


@dataclass(frozen=True)
class Flags:
    """A table's flags, and the column that says where a row was measured."""

    overload: list[Column]
    excluded: list[Column]
    valid: list[Column]
    labels: list[Column]  # any other text, in which a row may be called a total or a pause
    coverage: Column | None
    place: Column | None

    @property
    def columns(self) -> list[Column]:
        return self.overload + self.excluded + self.valid + [c for c in (self.coverage, self.place) if c]


def find_flags(columns: Sequence[Column], stamps: Sequence[Column], name: str) -> Flags:
    """Sort out the columns that are not stamps."""
    others = [column for column in columns if not column.heading.is_level and not column.heading.band_hz]

    def called(vocabulary: frozenset[str]) -> list[Column]:
        return [
            column
            for column in others
            if headings.says(column.name, vocabulary & _PLAIN_FLAGS)
            or (
                headings.says(column.name, vocabulary)
                and (vocabulary | _BESIDE).issuperset(headings.words(column.name))
            )
        ]

    overload, excluded, valid = called(headings.OVERLOAD), called(headings.EXCLUDED), called(headings.VALID)
    rest = [column for column in others if column not in overload + excluded + valid]
    labels = [
        column
        for column in rest
        if len(column.numbers) <= len(column.cells) / 2
        and sum(mark_of(cell) == "summary" for cell in column.cells) <= len(column.cells) / 2
    ]
    shares = [c for c in called(frozenset(["coverage"])) if max(c.numbers, default=2) <= 1]
    places = [c for c in called(headings.PLACE) if any(c.cells) and not (c.is_counter and len(c.cells) > 12)]
    for column in (column for column in rest if _tells_rows_apart(column, stamps)):
        _refuse_quantities(column, name)
        places += [column] if column in labels else []
    return Flags(overload, excluded, valid, labels, next(iter(shares), None), next(iter(places), None))


def mark_of(cell: str) -> str | None:
    """What a word in a row says of it: "summary", "event", "excluded" or "overload"."""
    folded = text.fold(cell[:80]).strip('"')
    if cells.is_overload_mark(folded):
        return "overload"
    return next((mark for mark, pattern in _MARKS.items() if pattern.fullmatch(folded)), None)


def _tells_rows_apart(column: Column, stamps: Sequence[Column]) -> bool:
    """Whether each stamp has a row for each of the few values of this column."""
    times = list(zip(*(stamp.cells for stamp in stamps), strict=True))
    if not times or len(set(times)) > 0.6 * len(times) or not all(column.cells):
        return False
    is_unique = len(set(zip(times, column.cells, strict=True))) == len(times)
    return is_unique and len(set(column.cells)) * (len(set(times)) - 1) <= 1.5 * len(times)


def _refuse_quantities(column: Column, name: str) -> None:
    symbols = [cell for cell in column.cells if headings.parse(cell).is_level]
    if symbols or headings.has_bands(column.cells):
        raise InputError(
            f"{name}: each stamp has several rows, one for each quantity in {column}.",
            "Give each quantity a column of its own, with one row for each stamp (a pivot table does it).",
        )
