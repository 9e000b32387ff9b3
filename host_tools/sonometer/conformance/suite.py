"""All the checks, which the tests and `make conformance` both run."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sonometer.audio.measurement import ENGINES
from sonometer.conformance import band_filters, broadband, dynamic_range, xl2
from sonometer.conformance.bench import CHIP_FLOATS, Bench, Check, Point

COLUMNS = (*ENGINES, CHIP_FLOATS)
SECTIONS: Mapping[str, Sequence[Check]] = {
    "broadband": broadband.CHECKS,
    "bands": band_filters.CHECKS,
    "range": dynamic_range.CHECKS,
    "xl2": xl2.CHECKS,
}

Results = Mapping[str, Mapping[str, Sequence[Point]]]  # by engine, then by the check's name


def checks(*, with_xl2: bool) -> Iterator[Check]:
    """Every check, in the order of the table."""
    for section, its_checks in SECTIONS.items():
        if with_xl2 or section != "xl2":
            yield from its_checks


def run(engine: str, thorough: bool, xl2_folder: Path | None) -> dict[str, list[Point]]:
    """Every point of every check, for one engine."""
    with Bench(engine, thorough=thorough, xl2_folder=xl2_folder) as bench:
        return {check.name: list(check.measure(bench)) for check in checks(with_xl2=xl2_folder is not None)}


def worst(points: Sequence[Point]) -> Point:
    """The point with the least margin. A check that measured nothing is an error."""
    return min(points, key=lambda point: point.margin)
