"""Putting the sections of a report together."""

from importlib.metadata import version

from sonometer.report.blocks import Block, Document, Heading, Styled, joined
from sonometer.report.draft import SECTIONS, Draft
from sonometer.report.sections import closing, conditions, findings, instruments, method, results, summary
from sonometer.report.words import Words
from sonometer.rooms.results import Evaluation

_WRITERS = {
    "verdict": summary.verdict,
    "findings": findings.findings,
    "conditions": conditions.conditions,
    "room": conditions.room_and_points,
    "instruments": instruments.instruments,
    "method": method.method,
    "results": results.results,
    "items": closing.items,
}


def compose(evaluation: Evaluation, language: str) -> tuple[Document, str]:
    """The whole report, and the items of §11 that it marks as incomplete, by their English names."""
    draft = Draft(evaluation, language)
    words, room = draft.words, evaluation.room
    sections = {name: _WRITERS[name](draft) for name in SECTIONS}
    # The first page says what is missing, which is known only once the rest is written.
    sections["verdict"].insert(summary.REMARKS_AT, summary.remarks(draft))

    blocks: list[Block] = [summary.masthead(draft)]
    for name, section in sections.items():
        blocks += [Heading(words(f"section.{name}")), *section]
    blocks.append(closing.signature(draft))

    screening = Styled(words("masthead.screening"), bold=True, colour="amber") if evaluation.screening else ""
    document = Document(
        title=summary.title(draft, 200),
        authors=[name for name in (room.author.name, room.author.company) if name],
        language=language,
        region="BR" if language == "pt" else "GB",
        header=(summary.title(draft, 60), joined(" · ", [screening, "ABNT NBR 10152"])),
        footer=words("common.footer", version=version("sonometer")),
        pages=words("common.pages"),
        blocks=blocks,
    )
    return document, closing.incomplete_names(draft, Words("en"))
