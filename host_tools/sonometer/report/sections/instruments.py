"""Item (e) of §11: the instruments, their certificates, and how they stood in the field."""

from dataclasses import replace

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Styled, Table, Text, joined
from sonometer.report.draft import Draft
from sonometer.rooms.results import InstrumentUsed
from sonometer.rooms.room import Device, Meter
from sonometer_core import procedure


def instruments(draft: Draft) -> list[Block]:
    """A table of the equipment, and one of each meter's calibration and self-noise."""
    return [_equipment(draft), _in_the_field(draft)]


def _meter_name(draft: Draft, used: InstrumentUsed) -> str:
    """A meter's name, with its points where there is more than one meter."""
    name = draft.words("instruments.node" if used.is_node else "instruments.meter")
    if len(draft.evaluation.instruments) == 1:
        return name
    labels = [label for label, point in draft.all_points if point.instrument == used]
    return f"{name} ({', '.join(labels)})" if labels else name


def _equipment(draft: Draft) -> Table:
    room, words = draft.room, draft.words
    shares = {"equipment": 1.0, "make": 1.6, "serial": 1.1, "standard": 1.2, "certificate": 1.55}
    columns = [Column(words(f"instruments.{key}"), "left", share) for key, share in shares.items()]
    rows = [_meter_row(draft, used) for used in draft.evaluation.instruments]
    logged = dict.fromkeys(
        used.microphone.upper() for used in draft.evaluation.instruments if used.microphone
    )
    microphone = room.microphone if room.microphone != Device() else Device(model=", ".join(logged))
    for key, part, standard in (("filters", room.filters, "IEC 61260"), ("microphone", microphone, "")):
        if part != Device():
            rows.append(_part_row(draft, words(f"instruments.{key}"), part, standard))
    rows.append(_required_row(draft, words("instruments.calibrator"), room.calibrator, "IEC 60942"))
    return Table(columns, rows, draft.caption("table", words("instruments.caption")))


def _meter_row(draft: Draft, used: InstrumentUsed) -> list[Text]:
    declared = draft.room.instrument if used.is_declared else Meter()
    meter = replace(declared, make=used.make, model=used.model, serial=used.serial)
    row = _required_row(draft, _meter_name(draft, used), meter, "IEC 61672")
    if used.is_node:
        row[3] = Styled(draft.words("instruments.uncertified"), bold=True, colour="amber")
        row[4] = draft.words("instruments.no_certificate")
    return row


def _required_row(draft: Draft, name: str, device: Device, standard: str) -> list[Text]:
    """The meter or the calibrator, of which §11 wants everything."""
    made = _both(draft, " ", {"make": device.make, "model": device.model})
    day = formats.day(device.certificate_date, draft.language) if device.certificate_date else ""
    certificate = _both(draft, ", ", {"number": device.certificate, "date": day})
    return [
        name,
        made,
        draft.required("e", device.serial),
        draft.required("e", _standard(draft, device, standard)),
        joined("\n", [certificate, _laboratory(draft, device)]),
    ]


def _both(draft: Draft, separator: str, pair: dict[str, str]) -> Text:
    """Two things that share a cell. Where only one is missing, the mark says which."""
    lacking = [key for key, value in pair.items() if not value]
    if not lacking:
        return separator.join(pair.values())
    mark = draft.required("e", None)
    if len(lacking) == len(pair):
        return mark
    return ["".join(pair.values()), "\n", draft.words(f"instruments.lacks_{lacking[0]}"), ": ", mark]


def _part_row(draft: Draft, name: str, device: Device, standard: str) -> list[Text]:
    """Filters or a microphone, which the meter's own entry often covers."""
    day = formats.day(device.certificate_date, draft.language) if device.certificate_date else ""
    cells = [
        joined(" ", [device.make, device.model]),
        device.serial,
        _standard(draft, device, standard),
        joined("\n", [joined(", ", [device.certificate, day]), _laboratory(draft, device)]),
    ]
    return [name, *(cell or formats.NOTHING for cell in cells)]


def _standard(draft: Draft, device: Device, usual: str) -> Text:
    """The standard as stated, or else the one that defines the stated class."""
    words = draft.words
    if isinstance(device, Meter) and device.type is not None:
        return joined(
            ", ", [device.standard or "IEC 60651, IEC 60804", words("instruments.type", number=device.type)]
        )
    if device.class_ is None:
        return device.standard
    return joined(", ", [device.standard or usual, words("instruments.class", number=device.class_)])


def _laboratory(draft: Draft, device: Device) -> Text:
    accredited = (
        ""
        if device.accredited is None
        else draft.words(f"instruments.accredited_{str(device.accredited).lower()}")
    )
    return joined(", ", [device.laboratory, accredited])


def _in_the_field(draft: Draft) -> Table:
    words = draft.words
    columns = [
        Column(words("instruments.equipment"), "left", 1.6),
        *(Column(words(f"field.{key}")) for key in ("before", "after", "drift")),
        Column(words("field.floor"), share=1.7),
    ]
    rows = [_field_row(draft, used) for used in draft.evaluation.instruments]
    note = words.text("field.note", drift=words.level(procedure.MAX_DRIFT_DB))
    return Table(columns, rows, draft.caption("table", words("field.caption")), note)


def _field_row(draft: Draft, used: InstrumentUsed) -> list[Text]:
    words = draft.words
    before_db, after_db = used.calibration.before_db, used.calibration.after_db
    readings = [words.missing() if db is None else words.decibels(db) for db in (before_db, after_db)]
    drift: Text = formats.NOTHING
    if before_db is not None and after_db is not None:
        drift = words.decibels(procedure.drift_db(before_db, after_db), signed=True)
        if not procedure.drift_is_allowed(before_db, after_db):
            drift = Styled(drift, bold=True, colour="red")
    floor = words("common.not_stated")
    if used.floor and used.floor.level_db is not None:
        floor = f"{words.decibels(used.floor.level_db)} ({words(f'field.{used.floor.basis}')})"
    return [_meter_name(draft, used), *readings, drift, floor]
