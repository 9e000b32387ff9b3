"""Which instruments measured a room, with the class, the floor and the calibration of each."""

from collections.abc import Mapping, Sequence

from sonometer.readers.text import fold
from sonometer.rooms._measurement import Measurement
from sonometer.rooms._points import split_bands
from sonometer.rooms.results import Floor, InstrumentUsed
from sonometer.rooms.room import FieldCalibration, Meter, Room
from sonometer.series import Calibration, Instrument
from sonometer_core import floor, nc, procedure, uncertainty


def identify(room: Room, measurements: Sequence[Measurement]) -> dict[Measurement, InstrumentUsed]:
    """The instrument behind each measurement.

    [instrument] and [calibration] describe the meter that is not a node, or the node if there is no other.
    Points that do not name their meter are taken to be from that one.
    """
    serials = {m.source.serial for m in measurements if not m.source.is_node and m.source.serial}
    declared = [serial for serial in sorted(serials) if _is_declared(room.instrument, serial)]
    unnamed = declared[0] if len(declared) == 1 else ""
    groups: dict[tuple[bool, str], list[Measurement]] = {}
    for m in measurements:
        groups.setdefault((m.source.is_node, m.source.serial or unnamed), []).append(m)
    only_nodes = all(is_node for is_node, _ in groups)
    found: dict[Measurement, InstrumentUsed] = {}
    for (is_node, serial), group in groups.items():
        is_declared = only_nodes if is_node else _is_declared(room.instrument, serial)
        found |= dict.fromkeys(group, _describe(room, group, is_declared))
    return found


def band_floors_db(known: Floor | None) -> dict[float, float]:
    """The self-noise to allow for in each octave: its own, or else the most that it could hold."""
    if known is None:
        return {}
    level_db = known.level_db
    bounds_db = {} if level_db is None else {hz: floor.band_bound_db(level_db, hz) for hz in nc.BANDS_HZ}
    return bounds_db | dict(known.octaves_db)


def room_floor(floors: Sequence[Floor | None]) -> Floor | None:
    """The self-noise in a room's levels, from that at each point."""
    known = [each for each in floors if each is not None]
    if not known:
        return None
    bases = {each.basis for each in known}
    return Floor(
        level_db=floor.mean_db([each.level_db if each else None for each in floors]),
        basis="presumed" if "presumed" in bases else "stated" if "stated" in bases else "measured",
        octaves_db=mean_floors_db([each.octaves_db if each else {} for each in floors]),
        thirds_db=mean_floors_db([each.thirds_db if each else {} for each in floors]),
    )


def mean_floors_db(spectra_db: Sequence[Mapping[float, float]]) -> dict[float, float]:
    """The self-noise in each band of the points' mean."""
    bands_hz = sorted({hz for spectrum_db in spectra_db for hz in spectrum_db})
    means_db = {hz: floor.mean_db([spectrum_db.get(hz) for spectrum_db in spectra_db]) for hz in bands_hz}
    return {hz: mean_db for hz, mean_db in means_db.items() if mean_db is not None}


def _is_declared(meter: Meter, serial: str) -> bool:
    stated, logged = ("".join(filter(str.isalnum, fold(text))) for text in (meter.serial, serial))
    return stated in logged or logged in stated


def _describe(room: Room, group: Sequence[Measurement], is_declared: bool) -> InstrumentUsed:
    source = max((m.source for m in group), key=lambda each: bool(each.serial))
    meter = room.instrument if is_declared else Meter()
    meter_class = None if source.is_node else 1 if meter.type in (0, 1) else meter.class_

    stated = room.calibration if is_declared else FieldCalibration()
    logged = max((_logged(m) for m in group), key=_gravity)
    is_logged = stated.after_db is None and logged.before_db is not None
    before_db = logged.before_db if stated.before_db is None else stated.before_db
    calibration = logged if is_logged else FieldCalibration(before_db=before_db, after_db=stated.after_db)
    field_calibrated = stated.before_db is not None or all(m.source.calibration for m in group)

    a_db = uncertainty.instrument_db(meter_class, field_calibrated, source.sensitivity_tolerance_db)
    return InstrumentUsed(
        make=meter.make or source.make,
        model=meter.model or source.model,
        serial=source.serial if source.is_node else meter.serial or source.serial,
        microphone=source.microphone,
        is_node=source.is_node,
        is_declared=is_declared,
        meter_class=meter_class,
        floor=_floor([m.source for m in group], meter),
        calibration=calibration,
        calibration_is_logged=is_logged,
        logged_calibration=logged,
        field_calibrated=field_calibrated,
        a_db=meter.uncertainty_db if meter.uncertainty_db and meter_class else a_db,
    )


def _floor(sources: Sequence[Instrument], meter: Meter) -> Floor | None:
    """The highest that anything gives: the room file may raise a node's floor, but never lower it."""
    floors = [own for source in sources if (own := _own_floor(source))]
    if meter.noise_floor_db is not None or meter.noise_floor_bands:
        octaves_db, thirds_db = split_bands(meter.noise_floor_bands)
        floors.append(
            Floor(level_db=meter.noise_floor_db, basis="stated", octaves_db=octaves_db, thirds_db=thirds_db)
        )
    return max(floors, key=lambda each: each.level_db or 0, default=None)


def _own_floor(source: Instrument) -> Floor | None:
    if source.floor_is_measured:
        octaves_db, thirds_db = split_bands(source.floor_bands_db)
        return Floor(level_db=source.floor_db, basis="measured", octaves_db=octaves_db, thirds_db=thirds_db)
    if source.is_node or source.floor_db is not None:
        return Floor(level_db=floor.presumed_db(source.floor_db), basis="presumed")
    return None


def _logged(measurement: Measurement) -> FieldCalibration:
    """The calibrator's readings either side of a point, from its instrument's own log."""
    start, end, adjustment = measurement.start, measurement.end, measurement.source.calibration
    if start is None or end is None:
        return FieldCalibration()
    dated = [
        (e.time, e) for e in measurement.calibrations if e.time and bool(e.time.tzinfo) == bool(start.tzinfo)
    ]
    dated.sort(key=lambda pair: pair[0])
    earlier = [event for time, event in dated if time <= start]
    later = [(time, event) for time, event in dated if time > start]
    before = _baseline([adjustment, *earlier] if adjustment else earlier)
    if before is None:
        return FieldCalibration()
    before_db = before.reference_db if before.kind == "adjustment" else before.reading_db
    for time, event in later:
        if event.method == "calibrator":
            # The calibrator may have been set to another level this time.
            after_db = before.reference_db + event.reading_db - event.reference_db
            if time >= end or not procedure.drift_is_allowed(before_db, after_db):
                return FieldCalibration(before_db=before_db, after_db=after_db)
        elif event.kind == "adjustment":
            break
    return FieldCalibration(before_db=before_db)


def _baseline(earlier: Sequence[Calibration]) -> Calibration | None:
    """The first use of a calibrator since the gain was last set, that setting included."""
    since = max((i for i, event in enumerate(earlier) if event.kind == "adjustment"), default=0)
    return next((event for event in earlier[since:] if event.method == "calibrator"), None)


def has_drifted(calibration: FieldCalibration) -> bool:
    """Whether both readings are known, and too far apart."""
    before_db, after_db = calibration.before_db, calibration.after_db
    return (
        before_db is not None and after_db is not None and not procedure.drift_is_allowed(before_db, after_db)
    )


def _gravity(calibration: FieldCalibration) -> tuple[int, float]:
    """Orders calibrations: a drift is worse than no check, and no check is worse than a good one."""
    if calibration.before_db is None or calibration.after_db is None:
        return 1, calibration.before_db is None
    return 2 if has_drifted(calibration) else 0, abs(calibration.after_db - calibration.before_db)
