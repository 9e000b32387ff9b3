"""The rules for measuring: conditions (§7.2, §7.6), points (§7.3) and time (§7.4)."""

import datetime as dt
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from sonometer.rooms import _points
from sonometer.rooms._measurement import Measurement
from sonometer.rooms.results import Evaluation, Finding, Span
from sonometer.rooms.room import Exclusion, Room
from sonometer.rooms.wording import finding
from sonometer_core import decibels, procedure

_SAME_HEIGHT_M = 0.095
_SHARED_FROM_S = 1.0


def find(
    evaluation: Evaluation, points: Sequence[Measurement], residual: Sequence[Measurement]
) -> Iterator[Finding]:
    """What was not done, or is not known to have been done, as the standard asks."""
    room = evaluation.room
    yield from _bands(room, points)
    yield from _conditions(evaluation)
    yield from _number(room, points)
    yield from _positions(room)
    yield from _durations(room, points)
    for m in [*points, *residual]:
        yield from _discarded(m)
    if guessed := [m for m in [*points, *residual] if m.guessed_zone]:
        yield finding("guessed-zone", points=names(guessed), zone=guessed[0].guessed_zone)
    if short := [m for m in residual if not procedure.is_long_enough(m.duration_s or 0)]:
        yield finding("short-residual", points=names(short))
    if room.correction:
        yield finding("correction", by_db=room.correction.level_db, reason=room.correction.reason)


def names(measurements: Iterable[Measurement]) -> list[str]:
    """What the user called some points."""
    return [m.point.name for m in measurements]


def _bands(room: Room, points: Sequence[Measurement]) -> Iterator[Finding]:
    with_bands = [m for m in points if m.levels.octaves_db or m.levels.thirds_db]
    if room.method is not None or not with_bands:
        return
    if partial := [m for m in with_bands if _points.lacking_bands(m)]:
        lacking_hz = sorted({hz for m in partial for hz in _points.lacking_bands(m)})
        yield finding("band-range", points=names(partial), bands=lacking_hz)
    if without := [m for m in points if m not in with_bands and m.levels.LAeq is not None]:
        yield finding("bands-partly", points=names(without))


def _conditions(evaluation: Evaluation) -> Iterator[Finding]:
    room, weather = evaluation.room, evaluation.room.weather
    if weather.adverse:
        yield finding("adverse-weather")
    elif weather.adverse is None and not weather.description and weather.wind_m_s is None:
        yield finding("weather-unstated")
    if weather.wind_m_s is not None and weather.wind_m_s > procedure.MAX_WIND_M_S:
        yield finding("wind", speed=weather.wind_m_s)
    degrees, classes = weather.temperature_c, [each.meter_class for each in evaluation.instruments]
    if degrees is not None and not all(procedure.temperature_suits(degrees, each) for each in classes):
        yield finding("temperature", degrees=degrees)
    if room.occupied:
        yield finding("occupied")
    if not room.people:
        yield finding("people-unstated")


def _number(room: Room, points: Sequence[Measurement]) -> Iterator[Finding]:
    count, area_m2 = len(points), room.known_area_m2
    if count < procedure.MIN_POINTS:
        yield finding("few-points", count=count)
    if area_m2 is None:
        yield finding("area-unstated")
    elif max(count, procedure.MIN_POINTS) < procedure.points_needed(area_m2):
        yield finding("more-points", area=area_m2, needed=procedure.points_needed(area_m2), count=count)
    sharing = {m for pair in itertools.combinations(points, 2) if _share_data(*pair) for m in pair}
    if sharing:
        yield finding("same-data", points=names(m for m in points if m in sharing))


def _share_data(one: Measurement, other: Measurement) -> bool:
    def source(m: Measurement) -> object:
        options = m.point.options
        return m.point.file, m.source.serial, options.node, options.channel, options.column, options.sheet

    if not one.point.file or source(one) != source(other):
        return False
    (first_s, last_s), (other_first_s, other_last_s) = _stretch_s(one), _stretch_s(other)
    return (
        first_s == other_first_s or min(last_s, other_last_s) - max(first_s, other_first_s) > _SHARED_FROM_S
    )


def _stretch_s(m: Measurement) -> tuple[float, float]:
    if m.start and m.end:
        first_s = m.start.replace(tzinfo=m.start.tzinfo or dt.UTC).timestamp()
        return first_s, first_s + (m.end - m.start).total_seconds()
    length_s = m.history.offset_s[-1] + m.history.duration_s[-1] if m.history else 0
    return m.into_file_s, m.into_file_s + length_s


def _positions(room: Room) -> Iterator[Finding]:
    placed = [point for point in room.points if point.position]
    size_m = (room.length_m, room.width_m, room.height_m)
    near = [p.name for p in placed if procedure.clearance_m(p.position, size_m) < procedure.MIN_CLEARANCE_M]
    crowded = {
        point.name
        for pair in itertools.combinations(placed, 2)
        if procedure.spacing_m(pair[0].position, pair[1].position) < procedure.MIN_SPACING_M
        for point in pair
    }
    if near:
        yield finding("near-surface", points=near)
    if crowded:
        yield finding("near-each-other", points=[point.name for point in placed if point.name in crowded])
    if room.clearances_kept is None:
        yield finding("clearances-unstated")
    elif not room.clearances_kept:
        yield finding("clearances-not-kept")
    heights_m = [point.position[2] for point in placed if len(point.position) == 3]
    if len(heights_m) == len(room.points) > 1 and max(heights_m) - min(heights_m) < _SAME_HEIGHT_M:
        yield finding("one-height")


def _durations(room: Room, points: Sequence[Measurement]) -> Iterator[Finding]:
    durations_s = {m: m.duration_s for m in points if m.duration_s is not None}
    for m, duration_s in durations_s.items():
        if not procedure.is_long_enough(duration_s):
            yield finding("short-point", point=m.point.name, seconds=decibels.tenths(duration_s) / 10)
    if unknown := [m for m in points if m not in durations_s]:
        yield finding("duration-unstated", points=names(unknown))
    if cycle_s := room.cycle_s:
        parts = [
            m for m, duration_s in durations_s.items() if not procedure.has_whole_cycles(duration_s, cycle_s)
        ]
        if parts:
            yield finding("part-cycles", points=names(parts), cycle=cycle_s)


def _discarded(m: Measurement) -> Iterator[Finding]:
    name = m.point.name
    for kind in ("excluded", "overload", "flagged"):
        if spans := [span for span in m.dropped if span.kind == kind]:
            yield finding(kind, point=name, seconds=round(_covered_s(spans), 1))
    if m.tail_db is not None:
        yield finding("tail", point=name, level_db=m.tail_db)
    if m.straddling_s:
        yield finding("straddling-rows", point=name, seconds=round(m.straddling_s, 1))
    if m.suggested:
        stretches = [_as_typed(exclusion) for exclusion in _exclusions(m)]
        level_db = max(span.level_db or 0 for span in m.suggested)
        yield finding(
            "likely-intrusive", point=name, level_db=level_db, stretches=f"[{', '.join(stretches)}]"
        )


def _covered_s(spans: Sequence[Span]) -> float:
    """The time in some spans, which are in order and may overlap."""
    covered_s, reached_s = 0.0, -math.inf
    for span in spans:
        covered_s += max(0, span.end_s - max(span.start_s, reached_s))
        reached_s = max(reached_s, span.end_s)
    return covered_s


def _exclusions(m: Measurement) -> list[Exclusion]:
    """The exclusions that would remove the suggested events."""

    def moment(offset_s: float) -> dt.datetime | float:
        if m.start is None:
            return round(m.into_file_s + offset_s, 6)
        return m.start + dt.timedelta(seconds=offset_s)

    return [Exclusion(start=moment(span.start_s), end=moment(span.end_s)) for span in m.suggested]


def _as_typed(exclusion: Exclusion) -> str:
    ends = (exclusion.start, exclusion.end)
    spelled = (end.isoformat() if isinstance(end, dt.datetime | dt.time) else f"{end:.12g}" for end in ends)
    return f"[{', '.join(spelled)}]"
