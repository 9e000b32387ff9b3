"""Each point's time history, with what was discarded and why."""

from functools import partial

from sonometer.report import formats
from sonometer.report.blocks import Block, Paragraph, Text, joined
from sonometer.report.draft import Draft
from sonometer.report.history import draw_history, level_range_db
from sonometer.rooms.results import PointResult, Span

_MAX_LISTED_SPANS = 12


def histories(draft: Draft) -> list[Block]:
    """A figure for each point that came from a file."""
    words = draft.words
    drawn = [
        (label, point, point.history)
        for label, point in draft.all_points
        if point.history is not None and len(point.history.offset_s) > 1
    ]
    if not drawn:
        return [Paragraph(words("histories.none"))]
    introduction = words("histories.introduction")
    if any(point.dropped or point.suggested for _, point, _ in drawn):
        introduction += " " + words("histories.shading")
    labels = [label for label, _, _ in drawn]
    if without := [label for label, _ in draft.all_points if label not in labels]:
        introduction += " " + words("histories.without", points=words.listed(without))
    blocks: list[Block] = [Paragraph(introduction, sticky=True)]

    range_db = level_range_db([history for _, _, history in drawn])
    residual = dict(draft.residual_points)
    for label, point, history in drawn:
        spans = point.dropped + point.suggested
        draw = partial(draw_history, history=history, spans=spans, range_db=range_db, words=words)
        description = words("histories.residual" if label in residual else "histories.point", point=label)
        blocks.append(draft.picture(draw, 40, description, _details(draft, label, point)))
    return blocks


def _details(draft: Draft, label: str, point: PointResult) -> Text:
    words = draft.words
    measured = [name for name in ("LAeq", "LASmax") if getattr(point.levels, name) is not None]
    parts: list[Text] = [joined("; ", [draft.result(name, label, point) for name in measured])]
    spans = point.dropped + point.suggested
    for kind in dict.fromkeys(span.kind for span in spans):
        of_kind = [span for span in spans if span.kind == kind]
        listed = [_span(draft, span) for span in of_kind[:_MAX_LISTED_SPANS]]
        if len(of_kind) > len(listed):
            listed.append(words("histories.more", count=len(of_kind) - len(listed)))
        parts.append([words(f"span.{kind}"), ": ", joined("; ", listed)])
    return [": " if measured else ". " if spans else "", joined(". ", parts), "."]


def _span(draft: Draft, span: Span) -> Text:
    words = draft.words
    start, end = (words.number(round(offset_s, 1)) for offset_s in (span.start_s, span.end_s))
    reason = f" ({formats.shortened(span.reason, 200)})" if span.reason else ""
    return [words.text("histories.span", start=start, end=end), reason]
