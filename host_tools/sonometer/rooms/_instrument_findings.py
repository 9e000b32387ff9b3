"""The rules for instruments: class (§5), certificates (§6, Annex B) and field calibration (§7.1)."""

import datetime as dt
from collections.abc import Iterator

from sonometer.rooms._instruments import has_drifted
from sonometer.rooms.results import Evaluation, Finding, InstrumentUsed
from sonometer.rooms.room import Device, Room
from sonometer.rooms.wording import CERTIFICATE_TESTS, DEVICES, finding
from sonometer_core import procedure


def find(evaluation: Evaluation) -> Iterator[Finding]:
    """What is wrong with, or not known of, the instruments."""
    room = evaluation.room
    for instrument in evaluation.instruments:
        yield from _class(room, instrument)
        yield from _field_calibration(instrument)
    certified = [instrument for instrument in evaluation.instruments if instrument.meter_class]
    if certified:
        if room.calibrator.class_ is None:
            yield finding("calibrator-class-unstated")
        elif not procedure.calibrator_suits(room.calibrator.class_, certified[0].meter_class):
            yield finding("calibrator-class")

    days = sorted({point.start.date() for point in evaluation.points if point.start})
    days = days or ([room.date] if room.date else [])
    for name, device in _devices(room).items():
        if certified and (name in ("meter", "calibrator") or device.certificate or device.certificate_date):
            yield from _unstated(name, device)
        yield from _certificate(name, device, days)


def _devices(room: Room) -> dict[str, Device]:
    return {
        "meter": room.instrument,
        "filters": room.filters,
        "microphone": room.microphone,
        "calibrator": room.calibrator,
    }


def _class(room: Room, instrument: InstrumentUsed) -> Iterator[Finding]:
    if instrument.is_node:
        yield finding("node")
    elif not instrument.is_declared:
        yield finding("other-meter", serial=instrument.serial)
    elif instrument.meter_class is None:
        old_type = room.instrument.type
        yield finding("uncertified") if old_type is None else finding("old-type", type=old_type)


def _field_calibration(instrument: InstrumentUsed) -> Iterator[Finding]:
    before_db, after_db = instrument.calibration.before_db, instrument.calibration.after_db
    if before_db is None:
        yield finding("no-adjustment")
    elif after_db is None:
        yield finding("no-check")
    elif not procedure.drift_is_allowed(before_db, after_db):
        drift_db = abs(procedure.drift_db(before_db, after_db))
        yield finding("drift", before_db=before_db, after_db=after_db, drift_db=drift_db)
    elif has_drifted(logged := instrument.logged_calibration):
        yield finding("logged-drift", before_db=logged.before_db, after_db=logged.after_db)


def _unstated(name: str, device: Device) -> Iterator[Finding]:
    keys = [
        key for key in ("certificate", "certificate_date", "accredited") if getattr(device, key) in ("", None)
    ]
    if keys:
        table = "instrument" if name == "meter" else name
        yield finding("certificate-unstated", device=DEVICES[name], keys=keys, table=table)


def _certificate(name: str, device: Device, days: list[dt.date]) -> Iterator[Finding]:
    if issued := device.certificate_date:
        if outside := [day for day in days if not _is_current(issued, day)]:
            yield finding("certificate-date", device=DEVICES[name], issued=issued, used=outside[0])
        elif not days and not _is_current(issued, dt.date.today()):
            yield finding("certificate-expired", device=DEVICES[name], issued=issued)
    if device.accredited is False:
        yield finding("not-accredited", device=DEVICES[name])
    lacking = [test for test in procedure.CERTIFICATE_TESTS[name] if test not in device.tests]
    if device.tests and lacking:
        yield finding(
            "certificate-tests", device=DEVICES[name], tests=[CERTIFICATE_TESTS[t] for t in lacking]
        )


def _is_current(issued: dt.date, used: dt.date) -> bool:
    return procedure.certificate_is_current(
        (issued.year, issued.month, issued.day), (used.year, used.month, used.day)
    )
