"""Telling several series apart."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

from sonometer.readers.text import printable
from sonometer.series import Series


def with_distinct_names(sources: Sequence[Series]) -> list[Series]:
    """The series, each with a short printable name that no other has in any letter case."""
    plain = [printable(series.name).strip() or "unnamed" for series in sources]
    counts = Counter(name.casefold() for name in plain)
    taken: set[str] = set()
    renamed = []
    for series, name in zip(sources, plain, strict=True):
        if counts[name.casefold()] > 1 and series.instrument.serial:
            name = f"{printable(name, 36)} ({printable(series.instrument.serial, 16)})"
        stem, number = printable(name, 54), 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem} ({number})"
        taken.add(name.casefold())
        renamed.append(dataclasses.replace(series, name=name))
    return renamed
