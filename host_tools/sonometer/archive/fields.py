"""Reading the JSON that a node sends or logs. It is not trusted: a value of the wrong type is no value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from sonometer.series import Calibration
from sonometer_core import bands, settings

Fields = Mapping[str, object]

_MAX_TEXT = 400
_LATEST_S = 1 << 33
_NODE_ID = re.compile(r"[0-9a-f]{1,32}")


@dataclass(frozen=True)
class Floor:
    """A measured noise floor: A-weighted, and unweighted by band."""

    time: datetime | None
    level_db: float
    bands_db: Mapping[float, float]


def number(value: object) -> float | None:
    """A finite number."""
    return float(value) if isinstance(value, int | float) and settings.is_number(value, -1e15, 1e15) else None


def whole(value: object) -> int:
    """A count; 0 for anything else."""
    return max(0, int(number(value) or 0))


def text(value: object) -> str:
    """Text that is safe to print."""
    return "".join(filter(str.isprintable, value[:_MAX_TEXT])) if isinstance(value, str) else ""


def texts(value: object) -> tuple[str, ...]:
    """A list of such texts."""
    return tuple(text(item) for item in value[:20]) if isinstance(value, list) else ()


def node_id(value: object) -> str | None:
    """A node's identifier, which is safe as part of a path."""
    return value if isinstance(value, str) and _NODE_ID.fullmatch(value) else None


def instant(unix_s: object) -> datetime | None:
    """A time in UTC."""
    seconds = number(unix_s)
    return datetime.fromtimestamp(seconds, UTC) if seconds and 0 < seconds < _LATEST_S else None


def calibration(value: object) -> Calibration | None:
    """An adjustment or a check."""
    if not isinstance(value, dict):
        return None
    kind, method = value.get("kind"), value.get("method")
    reference_db, reading_db = number(value.get("reference_db")), number(value.get("reading_db"))
    if kind not in ("adjustment", "check") or method not in ("calibrator", "reference"):
        return None
    if reference_db is None or reading_db is None:
        return None
    return Calibration(
        kind, method, instant(value.get("time_s")), round(reference_db, 2), round(reading_db, 2)
    )


def floor(value: object) -> Floor | None:
    """A noise floor."""
    if not isinstance(value, dict) or (level_db := number(value.get("level_db"))) is None:
        return None
    given = value.get("bands_db")
    levels = (
        {hz: number(given.get(bands.key(hz))) for hz in bands.THIRDS_HZ} if isinstance(given, dict) else {}
    )
    bands_db = {hz: round(db, 2) for hz, db in levels.items() if db is not None}
    return Floor(instant(value.get("time_s")), round(level_db, 2), bands_db)
