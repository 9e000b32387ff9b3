"""Comparing a room with its references, by ABNT NBR 10152 §9 and §10. Levels are rounded to 0.1 dB first."""

from sonometer_core import decibels, floor, nc

try:
    from collections.abc import Iterable, Mapping, Sequence
except ImportError:
    pass

TOLERANCE = 5  # in decibels, and in NC

ADEQUATE = "adequate"
INADEQUATE = "inadequate"
INCONCLUSIVE = "inconclusive"
INVALID = "invalid"

# The status of a check is one of these, or INCONCLUSIVE.
PASS = "pass"
FAIL = "fail"
MISSING = "missing"


class Check:
    """One descriptor beside its reference and its limit.

    `margin` is the limit less the rounded value, so it is negative past the limit. It and `meets_reference`
    are None where there is no value. `floor_db` is the self-noise that was allowed for.
    """

    def __init__(
        self, value: float | None, reference: int, limit: int, floor_db: float | None = None
    ) -> None:
        self.value = value
        self.reference = reference
        self.limit = limit
        self.floor_db = floor_db
        self.margin: float | None = None
        self.meets_reference: bool | None = None
        self.status = MISSING
        if value is None:
            return
        self.margin = (10 * limit - decibels.tenths(value)) / 10
        self.meets_reference = decibels.tenths(value) <= 10 * reference
        if self.margin >= 0:
            self.status = PASS
        else:
            self.status = (
                INCONCLUSIVE if floor_db is not None and floor.explains(value, limit, floor_db) else FAIL
            )

    def __repr__(self) -> str:
        return f"<Check {self.value} against {self.limit}: {self.status}>"


def check_level(level_db: float | None, reference_db: int, floor_db: float | None = None) -> Check:
    """LAeq or LASmax against its reference."""
    return Check(level_db, reference_db, reference_db + TOLERANCE, floor_db)


def check_maximum(
    levels_db: Sequence[float | None], reference_db: int, floors_db: Sequence[float | None]
) -> Check:
    """The highest LASmax of the points, each beside the floor of its own instrument.

    One point can fail the room, but a pass needs them all.
    """
    checks = [check_level(db, reference_db, floor_db) for db, floor_db in zip(levels_db, floors_db)]
    status = worst(check.status for check in checks)
    if status == MISSING:
        return check_level(None, reference_db)
    highest = max(checks, key=lambda check: -1e9 if check.value is None else check.value)
    highest.status = status
    return highest


def check_bands(
    octaves_db: Mapping[float, float], reference_nc: int, floors_db: Mapping[float, float]
) -> dict[float, Check]:
    """Each octave against the reference curve and the limit curve."""
    reference_db, limit_db = nc.curve(reference_nc), nc.curve(reference_nc + TOLERANCE)
    return {
        hz: Check(octaves_db.get(hz), reference_db[hz], limit_db[hz], floors_db.get(hz)) for hz in nc.BANDS_HZ
    }


def check_nc(octaves_db: Mapping[float, float], reference_nc: int, floors_db: Mapping[float, float]) -> Check:
    """NC against its reference. It is inconclusive only if the floor explains every band that fails."""
    if nc.missing_hz(octaves_db):
        return check_level(None, reference_nc)
    check = check_level(nc.rate(octaves_db).nc, reference_nc)
    check.status = worst(band.status for band in check_bands(octaves_db, reference_nc, floors_db).values())
    if check.value is None:  # over NC 70
        check.meets_reference = False
    return check


def worst(statuses: Iterable[str]) -> str:
    """The status of several checks together: a fail that nothing explains outweighs any doubt."""
    found = list(statuses)
    for status in (FAIL, INCONCLUSIVE, MISSING):
        if status in found:
            return status
    return PASS if found else MISSING


def decide(checks: Iterable[Check], valid: bool = True) -> str:
    """The verdict on the checks that count. `valid` is false where the standard discards the data."""
    if not valid:
        return INVALID
    return {PASS: ADEQUATE, FAIL: INADEQUATE}.get(worst(check.status for check in checks), INCONCLUSIVE)
