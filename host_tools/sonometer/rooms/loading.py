"""Reading a room file, and refusing one that cannot be right."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from sonometer.errors import InputError
from sonometer.readers.options import OPTION_KEYS, SourceOptions
from sonometer.readers.text import fold, printable, read_text
from sonometer.rooms import _syntax, _values
from sonometer.rooms import room as records
from sonometer.rooms._values import Reader, boolean, day, level, moment, number, one_of, text, wrong
from sonometer.rooms.room import Point, Room
from sonometer.rooms.uses import resolve_use
from sonometer_core import bands, procedure

FORMAT = 1
MAX_POINTS = 500
MAX_CORRECTION_DB = 20

_METHODS = {
    "simplified": "simplified",
    "simplificado": "simplified",
    "detailed": "detailed",
    "detalhado": "detailed",
}
_LENGTH_M = number(0.1, 2000)
_SPECTRUM = _values.spectrum(_values.LOWEST_BAND_DB, _values.HIGHEST_DB)


def load_room(path: Path | str) -> Room:
    """The room that a file describes. The files that its points name are not opened yet."""
    path = Path(path)
    content = read_text(path)
    with naming(path):
        document = _syntax.parse(content)
        _check_format(document.pop("format", FORMAT))
        values = _table(document, "", _ROOM)
        _require(values, "use", "", 'Add a line such as use = "residence/bedroom" at the top of the file.')
        room = _with_files_under(path.absolute().parent, Room(**values, path=path))
        resolve_use(room.use, room.known_volume_m3)
        _check_positions(room)
    return room


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Put a room file's name before the errors that it causes."""
    try:
        yield
    except InputError as error:
        if path is None:
            raise
        raise InputError(f"{printable(str(path), 200)}: {error.cause}", error.remedy) from None


def point_key(name: str, table: str = "points") -> str:
    """What messages call a point, as in points.p2.LAeq."""
    return f"{table}.{printable(name, 40)}"


def _check_format(value: object) -> None:
    if value != FORMAT:
        raise wrong(value, "format", f"This version reads format {FORMAT}. Update sonometer.")


def _table(value: object, key: str, readers: Mapping[str, Reader]) -> dict[str, Any]:
    values = _values.table(value, key, readers, _HOMES)
    return {"class_" if name == "class" else name: item for name, item in values.items()}


def _record(kind: Callable[..., object], readers: Mapping[str, Reader]) -> Reader:
    return lambda value, key: kind(**_table(value, key, readers))


def _require(values: Mapping[str, object], name: str, table: str, remedy: str) -> None:
    if values.get(name, "") == "":
        raise InputError(f"{table}{'.' if table else ''}{name} is missing.", remedy)


def _tests_of(device: str) -> Reader:
    # One certificate often covers the meter together with its filters and its microphone.
    parts = ("meter", "filters", "microphone") if device == "meter" else (device,)
    names = [name for part in parts for name in procedure.CERTIFICATE_TESTS[part]]
    read = one_of({name: name for name in names}, f"List any of {', '.join(names)}.")
    return lambda value, key: tuple(read(item, key) for item in _list(value))


def _device_keys(device: str) -> dict[str, Reader]:
    return {
        **dict.fromkeys(("make", "model", "serial", "standard", "certificate", "laboratory"), text),
        "class": one_of(
            {"1": 1, "2": 2},
            "Give 1 or 2, or leave it out if there is none. A meter to IEC 60651 has a type in its place.",
        ),
        "certificate_date": day,
        "accredited": boolean,
        "tests": _tests_of(device),
    }


def _meter(value: object, key: str) -> records.Meter:
    meter = records.Meter(**_table(value, key, _METER))
    if meter.class_ is not None and meter.type is not None:
        raise InputError(
            f"{key} has both a class and a type.", "Keep class, unless the meter has only a type."
        )
    return meter


def _correction(value: object, key: str) -> records.Correction:
    values = _table(value, key, _CORRECTION)
    _require(values, "level_db", key, "Give the decibels to add, negative to lower the levels.")
    _require(values, "reason", key, "Say which condition of the room it stands for, and by which standard.")
    if any(hz not in bands.OCTAVES_HZ for hz in values.get("bands", {})):
        raise InputError(f"{key}.bands has a band that is not an octave.", "Give corrections by octave.")
    return records.Correction(**values)


def _residual(value: object, key: str) -> records.Residual:
    """The residual's own points; or, where the table holds a point's keys itself, that one point."""
    if isinstance(value, dict) and "points" not in value and not set(value) <= set(_RESIDUAL):
        own = {name: item for name, item in value.items() if name in _RESIDUAL}
        point = {"name": "r1"} | {name: item for name, item in value.items() if name not in own}
        return records.Residual(**_table(own, key, _RESIDUAL), points=(_point(point, key),))
    return records.Residual(**_table(value, key, _RESIDUAL))


def _points(value: object, key: str) -> tuple[Point, ...]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise wrong(value, key, f"Start each point with the line [[{key}]], in double brackets.")
    if len(value) > MAX_POINTS:
        raise InputError(f"There are more than {MAX_POINTS} {key}.", "Give each room a file of its own.")
    points: dict[str, Point] = {}
    for place, item in enumerate(value, start=1):
        name = text(item.get("name", ""), f"{key}.name") or f"{key[0]}{place}"
        if fold(name) in points:
            raise InputError(f'Two {key} have the name "{printable(name)}".', "Give each a name of its own.")
        points[fold(name)] = _point(item | {"name": name}, point_key(name, key))
    return tuple(points.values())


def _point(value: object, key: str) -> Point:
    values = _table(value, key, _POINT)
    options = {name: values.pop(name) for name in OPTION_KEYS if name in values}
    if "file" not in values:
        _require(values, "LAeq", key, "Give the level read off the meter, or a file to take it from.")
        if idle := [*options, *(name for name in ("exclude", "recorded") if values.get(name))]:
            raise InputError(
                f"{key}.{idle[0]} applies only to a point with a file.", "Remove it, or add file."
            )
    return Point(**values, options=SourceOptions.from_mapping(options, key))


def _list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _files(value: object, key: str) -> tuple[Path, ...]:
    names = [text(item, key) for item in _list(value)]
    if not names or not all(name and name.isprintable() for name in names):
        raise wrong(value, key, "Give a path, with forward slashes or in 'single quotes'.")
    return tuple(Path(name.replace("\\", "/")) for name in names)


def _position(value: object, key: str) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise wrong(value, key, "Give metres from a corner, like [1.5, 2.0, 1.2]: length, width and height.")
    return tuple(number(0, 2000)(item, key) for item in value)


def _exclusions(value: object, key: str) -> tuple[records.Exclusion, ...]:
    items = _list(value)
    if items and not any(isinstance(item, list) for item in items):
        items = [items]  # one stretch, without the outer brackets
    exclusions = []
    for item in items:
        if not isinstance(item, list) or len(item) not in (2, 3):
            raise wrong(item, key, 'Write it like [[14:05:10, 14:05:20, "door"], [14:06:02, 14:06:09]].')
        reason = text(item[2], key) if len(item) == 3 else ""
        exclusions.append(
            records.Exclusion(start=moment(item[0], key), end=moment(item[1], key), reason=reason)
        )
    return tuple(exclusions)


def _with_files_under(folder: Path, room: Room) -> Room:
    def placed(points: tuple[Point, ...]) -> tuple[Point, ...]:
        return tuple(replace(p, file=tuple((folder / f).resolve() for f in p.file)) for p in points)

    residual = room.residual and replace(room.residual, points=placed(room.residual.points))
    return replace(room, points=placed(room.points), residual=residual)


def _check_positions(room: Room) -> None:
    size_m = (room.length_m, room.width_m, room.height_m)
    for point in room.points:
        if point.position and procedure.clearance_m(point.position, size_m) < 0:
            raise InputError(
                f"{point_key(point.name)}.position is outside the room.",
                "Give metres from one corner: along length_m, along width_m, then the height.",
            )


_METER: dict[str, Reader] = {
    **_device_keys("meter"),
    "type": one_of({"0": 0, "1": 1, "2": 2, "3": 3}, "Give 0, 1, 2 or 3."),
    "uncertainty_db": level(0.05, 10),
    "noise_floor_db": level(-10, 80),
    "noise_floor_bands": _values.spectrum(_values.LOWEST_BAND_DB, 80),
}
_CALIBRATION: dict[str, Reader] = dict.fromkeys(("before_db", "after_db"), level(50, 140))
_WEATHER: dict[str, Reader] = {
    "description": text,
    "adverse": boolean,
    "temperature_c": number(-60, 70),
    "humidity_percent": number(0, 100),
    "wind_m_s": number(0, 100),
}
_CORRECTION: dict[str, Reader] = {
    "reason": text,
    "level_db": level(-MAX_CORRECTION_DB, MAX_CORRECTION_DB),
    "bands": _values.spectrum(-MAX_CORRECTION_DB, MAX_CORRECTION_DB),
}
_RESIDUAL: dict[str, Reader] = {"description": text, "similar_room": boolean, "points": _points}
_POINT: dict[str, Reader] = {
    **dict.fromkeys(("name", "description"), text),
    **dict.fromkeys(("start", "end", "recorded"), moment),
    **dict.fromkeys(("LAeq", "LASmax", "LCeq"), level()),
    "position": _position,
    "file": _files,
    "exclude": _exclusions,
    "duration_s": number(0.1, 366 * 86400),
    "bands": _SPECTRUM,
    **dict.fromkeys(OPTION_KEYS, lambda value, key: value),  # SourceOptions checks these
}
_TOP: dict[str, Reader] = {
    **dict.fromkeys(("use", "title", "purpose", "client", "report_number", "place", "description"), text),
    **dict.fromkeys(("furnishing", "people", "sources", "notes"), text),
    **dict.fromkeys(("building_source", "occupied", "clearances_kept"), boolean),
    **dict.fromkeys(("length_m", "width_m", "height_m"), _LENGTH_M),
    "method": one_of(_METHODS, 'Write "simplified" or "detailed", or leave it out.'),
    "area_m2": number(0.1, 1_000_000),
    "volume_m3": number(0.1, 100_000_000),
    "date": day,
    "timezone": lambda value, key: SourceOptions.from_mapping({key: value}).timezone,
    "cycle_s": number(0.1, 86400),
}
_AUTHOR: dict[str, Reader] = dict.fromkeys(("name", "registration", "company"), text)
_ROOM: dict[str, Reader] = {
    **_TOP,
    **{name: _record(records.Device, _device_keys(name)) for name in ("filters", "microphone", "calibrator")},
    "author": _record(records.Author, _AUTHOR),
    "instrument": _meter,
    "calibration": _record(records.FieldCalibration, _CALIBRATION),
    "weather": _record(records.Weather, _WEATHER),
    "correction": _correction,
    "points": _points,
    "residual": _residual,
}

# Where each key belongs. One that several tables have is sent to the last of them here.
_HOMES = {
    name: home
    for home, readers in {
        "under [author]": _AUTHOR,
        "under [residual]": ["similar_room"],
        "under [correction]": _CORRECTION,
        "under [weather]": _WEATHER,
        "under [calibration]": _CALIBRATION,
        "under [instrument]": _METER,
        "under a [[points]] line": _POINT,
        "at the top of the file, before the first line in brackets": _TOP,
    }.items()
    for name in readers
}
