"""Judging a room by ABNT NBR 10152."""

import dataclasses
from collections.abc import Mapping, Sequence

from sonometer.errors import InputError
from sonometer.rooms import (
    _combining,
    _instrument_findings,
    _instruments,
    _points,
    _procedure_findings,
    _result_findings,
)
from sonometer.rooms._measurement import Measurement
from sonometer.rooms.loading import naming
from sonometer.rooms.results import (
    SEVERITIES,
    Descriptor,
    Evaluation,
    Finding,
    InstrumentUsed,
    Levels,
    PointResult,
)
from sonometer.rooms.room import Method, Room
from sonometer.rooms.uses import resolve_use
from sonometer_core import bands, tones, verdict
from sonometer_core.references import Use
from sonometer_core.verdict import Check

Instruments = Mapping[Measurement, InstrumentUsed]


def evaluate_room(room: Room) -> Evaluation:
    """Read the room's points, compare them with the references for its use, and check the procedure."""
    with naming(room.path):
        use = resolve_use(room.use, room.known_volume_m3)
        if not room.points:
            raise InputError("There are no points.", "Add at least three, each under a line [[points]].")
        points = _points.measure(room, room.points, "points")
        residual = _points.measure(room, room.residual.points if room.residual else (), "residual.points")
        method = _method(room, points)
        _refuse_impossible_maxima(room, points)

    instruments = _instruments.identify(room, [*points, *residual])
    draft = _measure_up(room, use, method, points, residual, instruments)
    findings = [
        *_instrument_findings.find(draft),
        *_procedure_findings.find(draft, points, residual),
        *_result_findings.find(draft, points),
    ]
    findings = list({finding.text["en"]: finding for finding in findings}.values())  # two nodes, one remark
    severities = {finding.severity for finding in findings}
    counted = [draft.checks[name] for name in draft.counted]
    return dataclasses.replace(
        draft,
        verdict=verdict.decide(counted, valid="invalid" not in severities),
        conforming=not severities & {"invalid", "nonconforming"},
        findings=tuple(sorted(findings, key=_order)),
    )


def _order(finding: Finding) -> tuple[int, str]:
    """Gravest first, then as in the standard, where §10 follows §9."""
    return SEVERITIES.index(finding.severity), finding.clause.replace("10", "99")


def _method(room: Room, points: Sequence[Measurement]) -> Method:
    """The method that was asked for, or the fullest that the data allows."""
    if room.method == "simplified":
        return "simplified"
    lacking = [m for m in points if m.levels.LAeq is not None and _points.lacking_bands(m)]
    for m in lacking:
        # A gap among typed bands is a slip, and falling back would hide what the others show.
        if room.method == "detailed" or m.point.bands:
            names = ", ".join(map(bands.key, _points.lacking_bands(m)))
            key = "file" if m.point.file and not m.point.bands else "bands"
            raise InputError(
                f"{m.key}.{key} lacks the bands of {names} Hz.",
                "The detailed method needs octaves from 63 Hz to 8 kHz, or thirds from 50 Hz to 10 kHz. "
                'Add the bands, or write method = "simplified".',
            )
    has_bands = any(m.levels.octaves_db for m in points)
    return room.method or ("detailed" if has_bands and not lacking else "simplified")


def _refuse_impossible_maxima(room: Room, points: Sequence[Measurement]) -> None:
    """Where LASmax does not count, an impossible one is only a finding."""
    for m in points:
        if room.building_source and _result_findings.maximum_is_impossible(m.levels):
            raise InputError(
                f"{m.key}.LASmax is {m.levels.LASmax:.1f} dB, under its LAeq of {m.levels.LAeq:.1f} dB.",
                "A maximum cannot be under the mean. Check whether the two are swapped.",
            )


def _measure_up(
    room: Room,
    use: Use,
    method: Method,
    points: Sequence[Measurement],
    residual: Sequence[Measurement],
    instruments: Instruments,
) -> Evaluation:
    """All the figures of an evaluation. It stands as invalid until its procedure has been checked."""
    measured = _combining.room_levels([m.levels for m in points])
    levels = _combining.corrected(measured, room.correction)
    usable = [m for m in points if m.levels.LAeq is not None]
    checks, band_checks = _checks(room, use, levels, usable, instruments)
    counts: dict[Descriptor, bool] = {
        "LAeq": True,
        "LASmax": room.building_source,
        "NC": method == "detailed",
    }
    spectra_db = [m.levels.thirds_db for m in usable if m.levels.thirds_db]
    specific = None
    if room.residual and residual:
        results = [_result(room, m, residual, instruments[m]) for m in residual]
        specific = _combining.specific(measured, results, room.residual.similar_room)
    return Evaluation(
        room=room,
        use=use,
        method=method,
        verdict=verdict.INVALID,
        conforming=False,
        screening=any(instrument.meter_class is None for instrument in instruments.values()),
        measured=measured,
        levels=levels,
        U=_combining.uncertainty_of(levels, max(instruments[m].a_db for m in points), points, points),
        checks=checks,
        counted=tuple(name for name in counts if counts[name]),
        band_checks=band_checks,
        floor=_instruments.room_floor([instruments[m].floor for m in usable]),
        tones=_combining.find_tones(measured, usable),
        tones_assessed=bool(spectra_db),
        not_assessed_hz=tuple(
            sorted({hz for thirds_db in spectra_db for hz in tones.not_assessed(thirds_db)})
        ),
        specific=specific,
        points=tuple(_result(room, m, points, instruments[m]) for m in points),
        instruments=tuple({id(instrument): instrument for instrument in instruments.values()}.values()),
        findings=(),
    )


def _checks(
    room: Room, use: Use, levels: Levels, points: Sequence[Measurement], instruments: Instruments
) -> tuple[dict[Descriptor, Check], dict[float, Check]]:
    """Each descriptor against its reference. A correction moves the self-noise along with the sound."""
    floors = [instruments[m].floor for m in points]
    room_floor = _instruments.room_floor(floors)
    bands_db = _instruments.mean_floors_db([_instruments.band_floors_db(floor) for floor in floors])
    hiss = Levels(LAeq=room_floor.level_db if room_floor else None, octaves_db=bands_db)
    hiss = _combining.corrected(hiss, room.correction)

    by_db = room.correction.level_db if room.correction else 0
    maxima_db = [_combining.shifted(m.levels.LASmax, by_db) for m in points]
    floors_db = [_combining.shifted(instruments[m].floor_db, by_db) for m in points]
    checks: dict[Descriptor, Check] = {
        "LAeq": verdict.check_level(levels.LAeq, use.RLAeq, hiss.LAeq),
        "LASmax": verdict.check_maximum(maxima_db, use.RLASmax, floors_db),
        "NC": verdict.check_nc(levels.octaves_db, use.RLNC, hiss.octaves_db),
    }
    return checks, verdict.check_bands(
        levels.octaves_db, use.RLNC, hiss.octaves_db
    ) if levels.octaves_db else {}


def _result(
    room: Room, m: Measurement, everywhere: Sequence[Measurement], instrument: InstrumentUsed
) -> PointResult:
    start, end = _points.times(room, m)
    return PointResult(
        point=m.point,
        kind=m.kind,
        levels=m.levels,
        U=_combining.uncertainty_of(m.levels, instrument.a_db, [m], everywhere),
        instrument=instrument,
        start=start,
        end=end,
        duration_s=m.duration_s,
        interval_s=m.interval_s,
        history=m.history,
        dropped=m.dropped,
        suggested=m.suggested,
        tones_hz=tuple(tones.find(m.levels.thirds_db)),
        notes=m.notes,
    )
