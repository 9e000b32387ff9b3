"""Items (d), (g), (j), (l) and (m) of §11: the standard, the method, the times and the reference values."""

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Fields, Table, Text, joined
from sonometer.report.draft import Draft
from sonometer.rooms.results import PointResult
from sonometer_core import uncertainty
from sonometer_core.verdict import TOLERANCE


def method(draft: Draft) -> list[Block]:
    """How the room was measured and judged."""
    evaluation, words, use = draft.evaluation, draft.words, draft.evaluation.use
    source = "building" if draft.room.building_source else "other"
    instrument_parts = dict.fromkeys(words.decibels(used.a_db) for used in evaluation.instruments)
    rows: dict[str, Text] = {
        "standard": words("method.standard_text"),
        "method": [
            words.text(f"method.{evaluation.method}_text"),
            " ",
            words.text(f"method.source_{source}"),
        ],
        "references": words.text("method.references_text", LAeq=use.RLAeq, LASmax=use.RLASmax, NC=use.RLNC),
        "rule": words.text("method.rule_text", tolerance=TOLERANCE),
        "uncertainty": words.text(
            "method.uncertainty_text", k=uncertainty.COVERAGE_FACTOR, a=words.listed(list(instrument_parts))
        ),
    }
    return [Fields([(words(f"method.{key}"), value) for key, value in rows.items()]), _times(draft)]


def _times(draft: Draft) -> Table:
    words = draft.words
    columns = [
        Column(words("common.point"), "left", 0),
        Column(words("times.source"), "left", 2),
        Column(words("times.start"), share=0),
        *(Column(words(f"times.{key}")) for key in ("measured", "integrated", "interval")),
    ]
    rows = [_time_row(draft, label, point) for label, point in draft.all_points]
    zones = dict.fromkeys(formats.zone(point.start) for _, point in draft.all_points if point.start)
    note = words("times.note")
    if len(zones) == 1 and all(zones):
        note += " " + words("times.zone", zone=next(iter(zones)))
    return Table(columns, rows, draft.caption("table", words("times.caption")), note)


def _time_row(draft: Draft, label: str, point: PointResult) -> list[Text]:
    words = draft.words

    def seconds(duration_s: float | None) -> str:
        return (
            "" if duration_s is None else f"{words.number(round(duration_s, 1 if duration_s > 1 else 3))} s"
        )

    start = ""
    if point.start:
        zones = {formats.zone(other.start) for _, other in draft.all_points if other.start}
        zone = formats.zone(point.start) if len(zones) > 1 else ""
        start = f"{formats.day(point.start, draft.language)} {point.start:%H:%M:%S} {zone}".strip()
    span_s = point.duration_s
    if point.history is not None and len(point.history.offset_s):
        span_s = float((point.history.offset_s + point.history.duration_s).max())
    files = (
        [] if point.kind == "node" else [formats.shortened(file.name, 60) for file in point.point.file[:3]]
    )
    return [
        label,
        joined(": ", [words(f"times.kind_{point.kind}"), ", ".join(files)]),
        draft.required("f", start),
        draft.required("l", seconds(span_s)),
        draft.required("l", seconds(point.duration_s)),
        seconds(point.interval_s) or formats.NOTHING,
    ]
