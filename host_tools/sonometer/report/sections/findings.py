"""The rules of the standard that were broken or could not be checked, gravest first."""

from sonometer.report.blocks import Block, Colour, Column, Paragraph, Styled, Table, Text, joined, notation
from sonometer.report.draft import Draft
from sonometer.rooms.results import Finding
from sonometer.rooms.wording import SEVERITY_NAMES, clause_label, is_for_author

_COLOURS: dict[str, Colour] = {"invalid": "red", "nonconforming": "red", "missing": "amber"}


def findings(draft: Draft) -> list[Block]:
    """Each finding with its clause and what to do about it."""
    words = draft.words
    if not draft.evaluation.findings:
        return [Paragraph(words("findings.none"))]
    columns = [
        Column(words("findings.clause"), "left", 0),
        Column(words("findings.kind"), "left", 0),
        Column(words("findings.finding"), "left"),
    ]
    rows = [_row(finding, draft.language) for finding in draft.evaluation.findings]
    return [Table(columns, rows, draft.caption("table", words("findings.caption")))]


def _row(finding: Finding, language: str) -> list[Text]:
    kind = SEVERITY_NAMES[finding.severity][language]
    remedy = "" if is_for_author(finding) else Styled(notation(finding.remedy[language]), colour="muted")
    return [
        clause_label(finding.clause, language),
        Styled(kind[:1].upper() + kind[1:], colour=_COLOURS.get(finding.severity)),
        joined(" ", [notation(finding.text[language]), remedy]),
    ]
