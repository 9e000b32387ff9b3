"""An evaluation as the object that `sonometer evaluate --json` prints."""

from collections.abc import Mapping
from datetime import datetime

from sonometer.cli._output import json_bands, json_level
from sonometer.rooms.results import (
    Evaluation,
    Floor,
    InstrumentUsed,
    Levels,
    PointResult,
    Span,
    Specific,
    Uncertainty,
)
from sonometer_core import bands
from sonometer_core.background import Subtraction
from sonometer_core.references import Use
from sonometer_core.verdict import Check

Object = dict[str, object]


def evaluation_json(evaluation: Evaluation, language: str = "en") -> Object:
    """Levels are those that were judged, with any correction; `measured` has them without."""
    room = evaluation.room
    return {
        "file": room.path and str(room.path),
        "title": room.title,
        "use": evaluation.use.key,
        "method": evaluation.method,
        "verdict": evaluation.verdict,
        "conforming": evaluation.conforming,
        "screening": evaluation.screening,
        "meets_reference": evaluation.meets_reference,
        **_levels(evaluation.levels),
        "tones": [tone.hz for tone in evaluation.tones] if evaluation.tones_assessed else None,
        "tones_not_assessed": list(evaluation.not_assessed_hz),
        "U": _uncertainty(evaluation.U),
        "checks": {
            name: {**_check(check), "counts": name in evaluation.counted}
            for name, check in evaluation.checks.items()
        },
        "band_checks": {bands.key(hz): _check(check) for hz, check in evaluation.band_checks.items()} or None,
        "measured": _levels(evaluation.measured),
        "specific": evaluation.specific and _specific(evaluation.specific),
        "points": [_point(point) for point in evaluation.points],
        "instruments": [_instrument(instrument) for instrument in evaluation.instruments],
        "findings": [
            {
                "code": finding.code,
                "clause": finding.clause if finding.clause[0].isdigit() else f"Annex {finding.clause}",
                "severity": finding.severity,
                "text": finding.text[language],
                "remedy": finding.remedy[language],
            }
            for finding in evaluation.findings
        ],
    }


def use_json(use: Use) -> Object:
    """A row of Table 3."""
    references = {"RLAeq": use.RLAeq, "RLASmax": use.RLASmax, "RLNC": use.RLNC}
    return {"use": use.key, "name": use.name, "group": use.group, **references}


def _levels(levels: Levels) -> Object:
    rating = levels.rating
    return {
        "LAeq": json_level(levels.LAeq),
        "LASmax": json_level(levels.LASmax),
        "octaves": json_bands(levels.octaves_db),
        "thirds": json_bands(levels.thirds_db),
        "NC": rating and rating.nc,
        "NC_normative": rating and rating.normative,
        "band": rating and rating.band_hz,
        "NC_range": rating and ("over" if rating.over else "under" if rating.under else "within"),
    }


def _uncertainty(expanded: Uncertainty) -> Mapping[str, float | None]:
    overall = {"LAeq": expanded.LAeq, "LASmax": expanded.LASmax, "NC": expanded.NC}
    return {name: json_level(db) for name, db in overall.items()} | (json_bands(expanded.octaves_db) or {})


def _check(check: Check) -> Object:
    return {
        "value": json_level(check.value),
        "reference": check.reference,
        "limit": check.limit,
        "margin": check.margin,
        "meets_reference": check.meets_reference,
        "status": check.status,
        "floor": json_level(check.floor_db),
    }


def _specific(specific: Specific) -> Object:
    def subtraction(found: Subtraction) -> Object:
        bound_db = json_level(found.upper_bound_db)
        return {"level": json_level(found.level_db), "upper_bound": bound_db, "kind": found.kind}

    return {
        "LAeq": specific.LAeq and subtraction(specific.LAeq),
        "octaves": {bands.key(hz): subtraction(found) for hz, found in specific.octaves.items()} or None,
        "residual": _levels(specific.residual),
        "similar_room": specific.similar_room,
        "points": [_point(point) for point in specific.points],
    }


def _point(point: PointResult) -> Object:
    return {
        "name": point.name,
        "kind": point.kind,
        "start": _time(point.start),
        "end": _time(point.end),
        "duration_s": json_level(point.duration_s),
        **_levels(point.levels),
        "tones": list(point.tones_hz) if point.levels.thirds_db else None,
        "U": _uncertainty(point.U),
        "dropped": [_span(span) for span in point.dropped],
        "suggested": [_span(span) for span in point.suggested],
        "notes": list(point.notes),
    }


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None


def _span(span: Span) -> Object:
    times = {"start_s": round(span.start_s, 3), "end_s": round(span.end_s, 3)}
    return {**times, "kind": span.kind, "reason": span.reason, "level": json_level(span.level_db)}


def _instrument(instrument: InstrumentUsed) -> Object:
    return {
        "make": instrument.make,
        "model": instrument.model,
        "serial": instrument.serial,
        "class": instrument.meter_class,
        "node": instrument.is_node,
        "before_db": json_level(instrument.calibration.before_db),
        "after_db": json_level(instrument.calibration.after_db),
        "uncertainty_db": json_level(instrument.a_db),
        "floor": instrument.floor and _floor(instrument.floor),
    }


def _floor(floor: Floor) -> Object:
    return {
        "level": json_level(floor.level_db),
        "basis": floor.basis,
        "octaves": json_bands(floor.octaves_db),
    }
