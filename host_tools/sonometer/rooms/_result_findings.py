"""What the results themselves call for: the floor, the other method, the specific sound and tones."""

from collections.abc import Iterator, Sequence

from sonometer.rooms import _instruments
from sonometer.rooms._measurement import Measurement
from sonometer.rooms._procedure_findings import names
from sonometer.rooms.results import Evaluation, Finding, Levels
from sonometer.rooms.wording import finding
from sonometer_core import decibels, floor, nc, verdict, weighting

# S needs seconds to rise, so a true LASmax can be a little under LAeq.
MAXIMUM_SLACK_DB = 0.5

# Typed bands whose A-weighted sum is further than this from LAeq are likely to be wrong.
BANDS_SLACK_DB = 3

# LCeq this far above LAeq is the usual sign of low-frequency sound.
BASS_FROM_DB = 15

_ONE_SECOND_UP_TO_S = 1.5
_REQUIRED_THIRDS_FROM_HZ = 50


def find(evaluation: Evaluation, points: Sequence[Measurement]) -> Iterator[Finding]:
    """What a reader of the results should know."""
    points = [m for m in points if m.levels.LAeq is not None]
    yield from _near_floor(evaluation)
    yield from _floor_and_fails(evaluation)
    yield from _maxima(evaluation, points)
    yield from _spectra(evaluation, points)
    yield from _other_method(evaluation)
    yield from _specific(evaluation)
    yield from _tones(evaluation, points)
    if long := [m for m in points if m.spreads and (m.interval_s or 0) > _ONE_SECOND_UP_TO_S]:
        yield finding("long-rows", points=names(long))


def maximum_is_impossible(levels: Levels) -> bool:
    """Whether LASmax is under LAeq."""
    if levels.LASmax is None or levels.LAeq is None:
        return False
    return decibels.tenths(levels.LASmax + MAXIMUM_SLACK_DB) < decibels.tenths(levels.LAeq)


def _near_floor(evaluation: Evaluation) -> Iterator[Finding]:
    near: dict[float, list[str]] = {}
    for point in evaluation.points:
        level_db, floor_db = point.levels.LAeq, point.instrument.floor_db
        if level_db is not None and floor_db is not None and floor.is_near(level_db, floor_db):
            near.setdefault(floor_db, []).append(point.name)
    for floor_db, points in near.items():
        yield finding("near-floor", points=points, floor_db=floor_db)

    rating = evaluation.levels.rating
    if rating and not rating.under and evaluation.floor and "NC" in evaluation.counted:
        floor_db = evaluation.floor.octaves_db.get(rating.band_hz)
        if floor_db is not None and floor.is_near(evaluation.measured.octaves_db[rating.band_hz], floor_db):
            yield finding("band-near-floor", band=rating.band_hz, floor_db=floor_db)


def _floor_and_fails(evaluation: Evaluation) -> Iterator[Finding]:
    checks = {name: evaluation.checks[name] for name in evaluation.counted}
    doubted = [
        name for name, check in checks.items() if name != "NC" and check.status == verdict.INCONCLUSIVE
    ]
    bands = evaluation.band_checks if "NC" in checks else {}
    doubted_hz = [hz for hz, check in bands.items() if check.status == verdict.INCONCLUSIVE]
    for name in doubted:
        yield finding("floor-explains", descriptor=name, floor_db=checks[name].floor_db)
    if doubted_hz:
        yield finding("floor-explains-bands", bands=doubted_hz)

    floors = [instrument.floor for instrument in evaluation.instruments if instrument.floor]
    if verdict.decide(checks.values()) == verdict.INCONCLUSIVE and (doubted or doubted_hz):
        for each in floors:
            if each.basis == "presumed":
                yield finding("floor-presumed", floor_db=each.level_db)
            elif each.basis == "stated" and doubted_hz and not each.octaves_db:
                yield finding("floor-bands-unknown")
    unknown = any(not (each.floor or each.meter_class) for each in evaluation.instruments)
    if unknown and _mems_floor_would_explain(evaluation):
        yield finding("floor-unknown")


def _mems_floor_would_explain(evaluation: Evaluation) -> bool:
    """Whether the room fails, and only by so little that a cheap microphone's hiss could be the cause."""
    floor_db = floor.NOISIEST_MEMS_DB
    pairs = [(evaluation.checks[name], float(floor_db)) for name in evaluation.counted if name != "NC"]
    if "NC" in evaluation.counted:
        pairs += [(check, floor.band_bound_db(floor_db, hz)) for hz, check in evaluation.band_checks.items()]
    fails = [(check.value or 0, check.limit, db) for check, db in pairs if check.status == verdict.FAIL]
    return bool(fails) and all(floor.explains(*fail) for fail in fails)


def _maxima(evaluation: Evaluation, points: Sequence[Measurement]) -> Iterator[Finding]:
    check = evaluation.checks["LASmax"]
    if "LASmax" not in evaluation.counted:
        if check.status == verdict.FAIL and evaluation.checks["LAeq"].status != verdict.FAIL:
            yield finding("maximum-not-counted", level_db=check.value, limit=check.limit)
    elif lacking := [m for m in points if m.levels.LASmax is None]:
        yield finding("maximum-lacking", points=names(lacking))
    if impossible := [m for m in points if maximum_is_impossible(m.levels)]:
        yield finding("maximum-impossible", points=names(impossible))


def _spectra(evaluation: Evaluation, points: Sequence[Measurement]) -> Iterator[Finding]:
    for m in points:
        if m.levels.LAeq is not None and not nc.missing_hz(m.levels.octaves_db):
            sum_db = _weighted_db(m.levels, "A")
            if abs(sum_db - m.levels.LAeq) > BANDS_SLACK_DB:
                yield finding("bands-disagree", point=m.point.name, sum_db=sum_db, level_db=m.levels.LAeq)
    rating = evaluation.levels.rating
    if rating and rating.over:
        yield finding("over-nc", band=rating.band_hz)
    if rating and rating.under:
        yield finding("under-nc")


def _weighted_db(levels: Levels, curve: str) -> float:
    bands_db = levels.thirds_db or levels.octaves_db
    return decibels.add(
        level_db + weighting.band_weighting_db(hz, curve) for hz, level_db in bands_db.items()
    )


def _other_method(evaluation: Evaluation) -> Iterator[Finding]:
    """A pass by the simplified method does not stand if tones or low frequencies are suspected."""
    counted = [evaluation.checks[name] for name in evaluation.counted]
    if evaluation.method != "simplified" or verdict.decide(counted) != verdict.ADEQUATE:
        return
    if evaluation.tones:
        yield finding("detailed-for-tones")
    checks = list(evaluation.band_checks.items())
    for point in [] if checks else evaluation.points:  # the room has no spectrum, but some points may
        floors_db = _instruments.band_floors_db(point.instrument.floor)
        checks += verdict.check_bands(point.levels.octaves_db, evaluation.use.RLNC, floors_db).items()
    if over_hz := sorted({hz for hz, check in checks if check.status == verdict.FAIL}):
        yield finding("detailed-for-bands", limit=evaluation.checks["NC"].limit, bands=over_hz)
    elif any(_has_bass(point.levels) for point in evaluation.points):
        yield finding("detailed-for-bass")


def _has_bass(levels: Levels) -> bool:
    c_db = levels.LCeq
    if c_db is None and levels.octaves_db:
        c_db = _weighted_db(levels, "C")
    if c_db is None or levels.LAeq is None:
        return False
    return decibels.tenths(c_db) - decibels.tenths(levels.LAeq) >= 10 * BASS_FROM_DB


def _specific(evaluation: Evaluation) -> Iterator[Finding]:
    specific, room = evaluation.specific, evaluation.room
    if specific is None or specific.LAeq is None:
        if room.building_source or room.residual:
            yield finding("no-residual")
        return
    found = specific.LAeq
    if found.difference_db < -1:
        yield finding("residual-above", residual_db=found.residual_db, level_db=found.total_db)
    if found.level_db is None:
        yield finding("residual-close", bound_db=found.upper_bound_db)
    if specific.similar_room:
        yield finding("similar-room")


def _tones(evaluation: Evaluation, points: Sequence[Measurement]) -> Iterator[Finding]:
    recorded = set(names(m for m in points if m.kind == "recording"))
    for tone in evaluation.tones:
        where = tone.points or names(points)
        if tone.prominence_db is None:
            yield finding("tone-by-fft", frequency=tone.fft_hz, points=where)
            continue
        yield finding(
            "tone", band=tone.band_hz, above_db=tone.prominence_db, threshold=tone.threshold_db, points=where
        )
        if tone.fft_hz is not None:
            yield finding("tone-confirmed", band=tone.band_hz, frequency=tone.fft_hz)
        elif recorded.intersection(where):
            yield finding("tone-unconfirmed", band=tone.band_hz)
    if skipped_hz := [hz for hz in evaluation.not_assessed_hz if hz >= _REQUIRED_THIRDS_FROM_HZ]:
        yield finding("tones-not-assessed", bands=skipped_hz)
    if without := [m for m in points if not m.levels.thirds_db]:
        yield finding("no-thirds", points=names(without))
