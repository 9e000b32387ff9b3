"""The sound of the source under study alone (§9.3)."""

from collections.abc import Callable

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Paragraph, Styled, Table, Text, joined, notation, unbroken
from sonometer.report.draft import Draft
from sonometer_core import background, nc
from sonometer_core.background import Subtraction


def specific(draft: Draft) -> list[Block]:
    """The total, the residual and what is left, overall and by octave; nothing without a residual."""
    found, words = draft.evaluation.specific, draft.words
    if found is None:
        return []
    parts = {"LAeq": found.LAeq} | {
        words.hertz(hz): found.octaves.get(hz) for hz in nc.BANDS_HZ if found.octaves
    }

    def row(key: str, cell: Callable[[Subtraction], str], *, bold: bool = False) -> list[Text]:
        cells = [formats.NOTHING if part is None else cell(part) for part in parts.values()]
        return [Styled(text, bold=bold) for text in (words(f"specific.{key}"), *cells)]

    def alone(part: Subtraction) -> str:
        bound = unbroken(f"< {words.level(part.upper_bound_db)}")
        return bound if part.level_db is None else words.level(part.level_db)

    rows = [
        row("total", lambda part: words.level(part.total_db)),
        row("residual", lambda part: words.level(part.residual_db)),
        row("difference", lambda part: words.level(part.difference_db)),
        row("alone", alone, bold=True),
    ]
    columns = [Column("", "left", 0), *(Column(notation(name)) for name in parts)]
    note = words.text("specific.note", low=background.RELIABLE_FROM_DB, high=background.NEGLIGIBLE_OVER_DB)
    table = Table(columns, rows, draft.caption("table", words("specific.caption")), note, totals=1)

    readings = joined("; ", [draft.result("LAeq", label, point) for label, point in draft.residual_points])
    where = words("specific.similar_room" if found.similar_room else "specific.same_room")
    description = draft.room.residual.description if draft.room.residual else ""
    return [Paragraph(joined("\n", [[where, " ", readings, "."], description]), sticky=True), table]
