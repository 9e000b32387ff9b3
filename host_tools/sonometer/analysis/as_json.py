"""Summaries as `summary --json` prints them."""

from collections.abc import Sequence
from datetime import datetime

from sonometer.analysis.events import Event
from sonometer.analysis.figures import PERCENTS, Figures, Summary
from sonometer.cli._output import json_bands, json_level
from sonometer.series import BROADBAND


def summaries_json(summaries: Sequence[Summary]) -> dict[str, object]:
    """Each node under `nodes`, and a lone node at the top level too. Several are never averaged."""
    nodes = [_summary(summary) for summary in summaries]
    top = (
        nodes[0] if len(nodes) == 1 else {**dict.fromkeys(nodes[0]), "periods": [], "events": [], "notes": []}
    )
    return {**top, "nodes": nodes}


def _summary(summary: Summary) -> dict[str, object]:
    reference = summary.request.reference
    return {
        "name": summary.name,
        **_figures(summary.total, summary.rating_name),
        "percentiles_of": summary.percentiles_of,
        "bandwidth": summary.bandwidth,
        "timezone": summary.timezone,
        "hours": dict(zip(("day", "evening", "night"), summary.request.day_parts.labels, strict=True)),
        "use": reference and reference.use,
        "reference_db": reference and reference.level_db,
        "limit_db": reference and reference.limit_db,
        "floor_db": json_level(summary.floor_db),
        "excluded_s": _seconds(summary.excluded_s),
        "undated_s": _seconds(summary.undated_s),
        "events": [_event(event) for event in summary.events],
        "periods": [_figures(period, summary.rating_name) for period in summary.periods],
        "notes": list(summary.notes),
    }


def _figures(figures: Figures, rating_name: str) -> dict[str, object]:
    rating = figures.nc
    return {
        "start": _time(figures.start),
        "end": _time(figures.end),
        "duration_s": _seconds(figures.duration_s),
        "coverage": None if figures.coverage is None else round(figures.coverage, 6),
        **{name: json_level(figures.levels_db.get(name)) for name in BROADBAND},
        **{f"L{percent}": json_level(figures.percentiles_db.get(percent)) for percent in PERCENTS},
        **dict(zip(("Lday", "Levening", "Lnight"), map(json_level, figures.parts_db), strict=True)),
        **{"Lden": None, "Ldn": None, rating_name: json_level(figures.rating_db)},
        **dict(zip(("day_s", "evening_s", "night_s"), map(_seconds, figures.parts_s), strict=True)),
        "bands": json_bands(figures.bands_db),
        "octaves": json_bands(figures.octaves_db),
        "NC": rating and rating.nc,
        "NC_normative": rating and rating.normative,
        "NC_band": rating and rating.band_hz,
        "NC_range": rating and ("over" if rating.over else "under" if rating.under else "within"),
        "tones": None if figures.tones_db is None else list(figures.tones_db),
        "above_reference_s": _seconds(figures.above_reference_s),
        "above_limit_s": _seconds(figures.above_limit_s),
        "overload_s": _seconds(figures.overload_s),
        "near_floor_s": _seconds(figures.near_floor_s),
    }


def _event(event: Event) -> dict[str, object]:
    return {
        "time": _time(event.time),
        "elapsed_s": _seconds(event.elapsed_s),
        "descriptor": event.descriptor,
        "level": json_level(event.level_db),
        "duration_s": _seconds(event.duration_s),
        "LAE": json_level(event.exposure_db),
        "overload": event.overload,
    }


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else moment.isoformat()


def _seconds(duration_s: float | None) -> float | None:
    return None if duration_s is None else round(duration_s, 3)
