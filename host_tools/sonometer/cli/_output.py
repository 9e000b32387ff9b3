"""What commands print: results on stdout, notes and progress on stderr."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sonometer_core import bands

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    """A console on which users' text stays text: style it with `rich.text.Text`, never with markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def json_level(level_db: float | None) -> float | None:
    """A level for JSON: to 0.01 dB, or null where there is none."""
    if level_db is None or not math.isfinite(level_db):
        return None
    return round(float(level_db), 2) + 0.0  # adding zero turns -0.0 into 0.0


def json_bands(levels_db: Mapping[float, float | None] | None) -> dict[str, float | None] | None:
    """A spectrum for JSON, keyed by nominal hertz; null where there is none."""
    if not levels_db:
        return None
    return {bands.key(hz): json_level(levels_db[hz]) for hz in sorted(levels_db)}


def print_json(result: Mapping[str, Any]) -> None:
    """Print the one object that `--json` promises."""
    print(json.dumps(result, indent=2, allow_nan=False))
