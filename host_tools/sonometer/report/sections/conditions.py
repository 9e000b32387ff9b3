"""Why, where and when the room was measured, what it is like, and where the points stood."""

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Fields, Paragraph, Table, Text, joined
from sonometer.report.draft import TEXT_WIDTH_MM, Draft
from sonometer.report.plan import draw_plan
from sonometer.rooms.results import PointResult
from sonometer_core import procedure


def dates(draft: Draft) -> str:
    """The day or days of measuring; empty if none is known."""
    moments = [moment for _, point in draft.all_points for moment in (point.start, point.end) if moment]
    days = sorted({moment.date() for moment in moments}) or ([draft.room.date] if draft.room.date else [])
    ends = dict.fromkeys(formats.day(day, draft.language) for day in days[:1] + days[-1:])
    return f" {draft.words('common.to')} ".join(ends)


def conditions(draft: Draft) -> list[Block]:
    """Items (a), (b), (f), (h) and (i) of §11."""
    room, words = draft.room, draft.words
    occupied = "" if room.occupied is None else words(f"conditions.occupied_{str(room.occupied).lower()}")
    cycle = words.text("conditions.cycle", seconds=words.number(room.cycle_s)) if room.cycle_s else ""
    rows: dict[str, Text] = {
        "title": room.title,
        "number": room.report_number,
        "client": room.client,
        "purpose": draft.required("h", room.purpose),
        "place": draft.required("f", room.place),
        "date": draft.required("f", dates(draft)),
        "time": draft.required("f", _hours(draft)),
        "sources": joined("\n", [draft.required("a", room.sources), cycle]),
        "furnishing": draft.required("b", room.furnishing),
        "people": draft.required("b", room.people or occupied),
        "weather": _weather(draft),
        "notes": room.notes,
    }
    return [Fields([(words(f"conditions.{key}"), value) for key, value in rows.items() if value])]


def _hours(draft: Draft) -> str:
    """From the first start to the last end, if all points have a time on one clock and one day."""
    moments = [moment for _, point in draft.all_points for moment in (point.start, point.end) if moment]
    if not moments:
        return ""
    zones = {formats.zone(moment) for moment in moments}
    if len(zones) > 1 or len({moment.date() for moment in moments}) > 1:
        return draft.words("conditions.times_by_point")
    hours = draft.words("conditions.hours", start=f"{min(moments):%H:%M}", end=f"{max(moments):%H:%M}")
    return f"{hours} ({zone})" if (zone := zones.pop()) else hours


def _weather(draft: Draft) -> Text:
    """The standard asks for the weather only if it was adverse."""
    weather, words = draft.room.weather, draft.words
    readings = {
        "temperature": weather.temperature_c,
        "humidity": weather.humidity_percent,
        "wind": weather.wind_m_s,
    }
    parts = [
        words.text(f"weather.{key}", value=words.number(value))
        for key, value in readings.items()
        if value is not None
    ]
    described = joined("\n", [weather.description, joined("; ", parts)])
    if weather.adverse:
        return joined("\n", [words("weather.adverse"), draft.required("i", described)])
    if weather.adverse is False:
        return joined("\n", [words("weather.not_adverse"), described])
    return described or words("weather.unstated")


def room_and_points(draft: Draft) -> list[Block]:
    """Item (c) of §11."""
    room, words, use = draft.room, draft.words, draft.evaluation.use
    sides_m = [room.length_m, room.width_m, room.height_m]
    size = " × ".join(f"{words.number(side_m)} m" for side_m in sides_m if side_m) if all(sides_m[:2]) else ""
    rows: dict[str, Text] = {
        "use": f"{use.group[draft.language]}: {use.name[draft.language]}",
        "description": room.description,
        "size": size,
        "area": draft.required("c", f"{words.number(room.known_area_m2)} m²" if room.known_area_m2 else ""),
        "volume": draft.required(
            "c", f"{words.number(room.known_volume_m3)} m³" if room.known_volume_m3 else ""
        ),
        "clearances": _clearances(draft),
    }
    fields = Fields([(words(f"room.{key}"), value) for key, value in rows.items() if value])
    return [fields, _plan(draft), _points(draft)]


def _clearances(draft: Draft) -> Text:
    words = draft.words
    distances = {
        "clearance": words.number(procedure.MIN_CLEARANCE_M),
        "spacing": words.number(procedure.MIN_SPACING_M),
    }
    kept = {True: "kept", False: "not_kept", None: "unstated"}[draft.room.clearances_kept]
    return [words.text("room.distances", **distances), " ", words(f"room.distances_{kept}")]


def _plan(draft: Draft) -> Block:
    room, words = draft.room, draft.words
    placed = draft.points if draft.room.residual and draft.room.residual.similar_room else draft.all_points
    positions_m = {label: result.point.position for label, result in placed if result.point.position}
    if not positions_m:
        return Paragraph(words("room.no_plan"))
    description, height_mm = words("room.plan_without_walls"), 70.0
    if room.length_m and room.width_m:
        description = words("room.plan", clearance=words.number(procedure.MIN_CLEARANCE_M))
        tallest_mm = 70 if len(positions_m) <= 6 else 95
        height_mm = min(tallest_mm, 22 + TEXT_WIDTH_MM * room.width_m / room.length_m)
    return draft.picture(
        lambda axes: draw_plan(axes, positions_m, room.length_m, room.width_m, words), height_mm, description
    )


def _points(draft: Draft) -> Table:
    words = draft.words
    columns = [
        Column(words("common.point"), "left", 0),
        Column(words("room.where"), "left"),
        *(Column(words(f"room.{axis}"), share=0.22) for axis in ("along", "across", "height")),
    ]
    rows = [_point_row(draft, label, point, required=True) for label, point in draft.points]
    rows += [_point_row(draft, label, point, required=False) for label, point in draft.residual_points]
    filled = [i for i in range(len(columns)) if any(row[i] != formats.NOTHING for row in rows)]
    columns, rows = [columns[i] for i in filled], [[row[i] for i in filled] for row in rows]
    return Table(columns, rows, draft.caption("table", words("room.points")))


def _point_row(draft: Draft, label: str, result: PointResult, *, required: bool) -> list[Text]:
    point, words = result.point, draft.words
    where: list[Text] = ["" if point.name == label else point.name, point.description]
    if not required:
        where.insert(0, words("room.residual_point"))
    elif not point.position and not point.description:
        where.append(draft.required("c", None))
    coordinates = [formats.metres(value_m, draft.language) for value_m in point.position]
    return [label, joined(" – ", where) or formats.NOTHING, *(coordinates + [formats.NOTHING] * 3)[:3]]
