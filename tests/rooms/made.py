"""Room files and logs made to order."""

import copy
from datetime import date, datetime, timedelta

import tomlkit

from sonometer.rooms import evaluate_room, load_room
from sonometer_core import bands

OCTAVES = dict(
    zip(map(str, bands.MEASURED_HZ["octave"]), (48, 41.2, 35.6, 31, 27.3, 23.9, 20.1, 17.4), strict=True)
)
THIRDS = {bands.key(hz): 40 - place for place, hz in enumerate(bands.MEASURED_HZ["third"])}
START = datetime(2026, 3, 17, 14, 0)

_CERTIFIED = {"class": 1, "certificate": "C-1", "certificate_date": date(2025, 6, 2), "accredited": True}

# A bedroom about which there is nothing to remark.
FAULTLESS = {
    "use": "residence/bedroom",
    "area_m2": 12,
    "date": START.date(),
    "people": "Only the operator",
    "clearances_kept": True,
    "instrument": _CERTIFIED,
    "calibrator": _CERTIFIED,
    "calibration": {"before_db": 94.0, "after_db": 94.2},
    "weather": {"adverse": False},
}


def point(**keys):
    """A typed point. A key set to None is left out."""
    return _merged({"duration_s": 30, "LAeq": 34.1, "LASmax": 38.0, "bands": OCTAVES}, keys)


def three(**keys):
    return [point(**keys) for _ in range(3)]


def write_room(folder, name="room.toml", **keys):
    """The faultless room with some keys changed. Tables are merged, and None removes a key."""
    path = folder / name
    path.write_text(tomlkit.dumps(_merged(FAULTLESS | {"points": three()}, keys)), encoding="utf-8")
    return path


def evaluate(folder, **keys):
    return evaluate_room(load_room(write_room(folder, **keys)))


def codes(evaluation, *ignored):
    return [finding.code for finding in evaluation.findings if finding.code not in ("no-thirds", *ignored)]


def found(evaluation, code):
    (finding,) = (finding for finding in evaluation.findings if finding.code == code)
    return finding


def write_log(path, levels_db, start=START, step_s=1, **columns):
    """A meter's CSV log. A column is a list, or one value for all rows."""
    columns = {"LAeq": levels_db, **columns}
    lines = [",".join(["Start time", *columns])]
    for row in range(len(levels_db)):
        values = (column[row] if isinstance(column, list) else column for column in columns.values())
        stamp = start + timedelta(seconds=row * step_s)
        lines.append(",".join([stamp.isoformat(" ", "milliseconds"), *map(str, values)]))
    path.write_text("\n".join(lines), encoding="utf-8")
    return path.name


def _merged(base, changes):
    merged = copy.deepcopy(base)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = _merged(merged[key], value)
        else:
            merged[key] = value
    return merged
