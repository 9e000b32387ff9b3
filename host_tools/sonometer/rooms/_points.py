"""Gathering the points of a room, whether typed or in files."""

import dataclasses
import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from sonometer.errors import InputError
from sonometer.rooms import _values
from sonometer.rooms._measurement import Measurement
from sonometer.rooms.loading import point_key
from sonometer.rooms.results import Levels
from sonometer.rooms.room import Moment, Point, Room
from sonometer_core import bands, nc


def measure(room: Room, points: Sequence[Point], table: str) -> list[Measurement]:
    """The data of each point. `table` is where the room file has them."""
    in_files = [point for point in points if point.file]
    read = iter(_from_files(room, in_files, table) if in_files else ())
    return [
        next(read) if point.file else _typed(room, point, point_key(point.name, table)) for point in points
    ]


def split_bands(bands_db: Mapping[float, float]) -> tuple[dict[float, float], dict[float, float]]:
    """Typed bands as octaves and thirds. They are thirds if any of them is not an octave."""
    if all(hz in bands.OCTAVES_HZ for hz in bands_db):
        return dict(bands_db), {}
    return bands.octaves_from_thirds(bands_db), dict(bands_db)


def lacking_bands(measurement: Measurement) -> list[float]:
    """The bands that a point would need for NC, in the bandwidth that it has."""
    levels = measurement.levels
    octaves_hz = nc.missing_hz(levels.octaves_db)
    if not levels.thirds_db:
        return octaves_hz
    return [hz for octave_hz in octaves_hz for hz in bands.thirds_of(octave_hz) if hz not in levels.thirds_db]


def times(room: Room, m: Measurement) -> tuple[dt.datetime | None, dt.datetime | None]:
    """When a point began and ended: by its own data, or by the time that `recorded` gives its file."""
    recorded, key = m.point.recorded, f"{m.key}.recorded"
    if recorded is None:
        return m.start, m.end
    if m.start is not None:
        raise InputError(f"{key} is given, but the point's file has its own times.", "Remove the key.")
    began = _when(room, recorded, key, room.date)
    length_s = float((m.history.offset_s + m.history.duration_s).max()) if m.history else m.duration_s or 0
    start = began and began + dt.timedelta(seconds=m.into_file_s)
    return start, start and start + dt.timedelta(seconds=length_s)


def _from_files(room: Room, points: Sequence[Point], table: str) -> Iterator[Measurement]:
    from sonometer.rooms._files import Files  # polars is not loaded for typed values

    files = Files(room.date)
    for point in points:
        options = dataclasses.replace(point.options, timezone=point.options.timezone or room.timezone)
        found = files.measure(dataclasses.replace(point, options=options), point_key(point.name, table))
        yield _completed(dataclasses.replace(found, point=point))


def _typed_levels(point: Point) -> Levels:
    octaves_db, thirds_db = split_bands(point.bands)
    return Levels(
        LAeq=point.LAeq, LASmax=point.LASmax, LCeq=point.LCeq, octaves_db=octaves_db, thirds_db=thirds_db
    )


def _typed(room: Room, point: Point, key: str) -> Measurement:
    start = _when(room, point.start, f"{key}.start", room.date)
    end = _when(room, point.end, f"{key}.end", start.date() if start else room.date)
    duration_s = point.duration_s
    if start and end:
        end = end.replace(tzinfo=end.tzinfo or start.tzinfo)
        if isinstance(point.end, dt.time) and start.hour >= 12 > end.hour:  # past midnight
            end += dt.timedelta(days=1)
        span_s = (end - start).total_seconds() if bool(start.tzinfo) == bool(end.tzinfo) else 0
        if span_s <= 0 or (duration_s or 0) > span_s + 1:
            raise InputError(f"{key}.end does not fit its start and duration_s.", "Check all three.")
        duration_s = duration_s or span_s
    elif start and duration_s:
        end = start + dt.timedelta(seconds=duration_s)
    return Measurement(
        point=point, key=key, levels=_typed_levels(point), start=start, end=end, duration_s=duration_s
    )


def _when(room: Room, moment: Moment | None, key: str, day: dt.date | None) -> dt.datetime | None:
    if isinstance(moment, dt.time):
        if day is None:
            raise InputError(
                f"{key} has no day.", "Add a line such as date = 2026-03-17 at the top of the file."
            )
        moment = dt.datetime.combine(day, moment)
    if moment is not None and not isinstance(moment, dt.datetime):
        raise _values.wrong(moment, key, "Here it must be a time, like 2026-03-17T14:05:00.")
    if moment and room.timezone and not moment.tzinfo:
        from sonometer.analysis import clock

        return moment.replace(tzinfo=clock.parse_zone(room.timezone))
    return moment


def _completed(found: Measurement) -> Measurement:
    """A point from a file, with the values typed beside it for what the file lacks."""
    point, own, typed = found.point, found.levels, _typed_levels(found.point)
    pairs = {
        "LAeq": (own.LAeq, typed.LAeq),
        "LASmax": (own.LASmax, typed.LASmax),
        "LCeq": (own.LCeq, typed.LCeq),
        "bands": (own.thirds_db or own.octaves_db or None, point.bands or None),
        "duration_s": (found.duration_s, point.duration_s),
    }
    for name, values in pairs.items():
        if None not in values:
            raise InputError(
                f"{found.key}.{name} is given, but the point's file has its own.",
                "Remove the key. To take part of the file, give start and end.",
            )
    spectrum = typed if point.bands else own
    levels = Levels(
        LAeq=own.LAeq if typed.LAeq is None else typed.LAeq,
        LASmax=own.LASmax if typed.LASmax is None else typed.LASmax,
        LCeq=own.LCeq if typed.LCeq is None else typed.LCeq,
        octaves_db=spectrum.octaves_db,
        thirds_db=spectrum.thirds_db,
    )
    if levels.LAeq is None and found.duration_s != 0:
        raise InputError(
            f"{found.key}.file has no LAeq.",
            'List the broadband log beside it, as in file = ["spectrum.txt", "broadband.txt"], or give LAeq.',
        )
    if levels.LAeq is not None and not _values.LOWEST_DB <= levels.LAeq <= _values.HIGHEST_DB:
        raise InputError(
            f"{found.key}.file gives an LAeq of {levels.LAeq:.1f} dB, which no room can have.",
            "Check that it holds sound pressure levels; for a recording, check full_scale_db.",
        )
    return dataclasses.replace(found, levels=levels, duration_s=point.duration_s or found.duration_s)
