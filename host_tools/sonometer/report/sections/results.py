"""Items (d) and (k) of §11: the results with their uncertainty, and the corrections."""

from collections.abc import Mapping

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Heading, Paragraph, Styled, Table, Text, notation, unbroken
from sonometer.report.draft import Draft
from sonometer.report.sections import histories, specific, tones
from sonometer.report.sections.summary import STATUS_COLOURS
from sonometer.rooms.results import Levels, Uncertainty
from sonometer_core import nc


def results(draft: Draft) -> list[Block]:
    """Each part of the results for which there are data."""
    parts = {
        "levels": _levels(draft),
        "octaves": _octaves(draft),
        "tones": tones.tones(draft),
        "specific": specific.specific(draft),
        "histories": histories.histories(draft),
    }
    blocks: list[Block] = []
    if draft.evaluation.verdict == "invalid":
        blocks.append(Paragraph(Styled(draft.words("results.invalid"), colour="red"), sticky=True))
    for name, part in parts.items():
        blocks += [Heading(draft.words(f"results.{name}"), level=2), *part] if part else []
    return blocks


def _levels(draft: Draft) -> list[Block]:
    evaluation, words, correction = draft.evaluation, draft.words, draft.room.correction
    uncertainty = Column(words("levels.U"), share=0.55)
    columns = [
        Column(words("common.point"), "left", 0),
        Column(words("levels.equivalent"), share=1.7),
        uncertainty,
        Column(words("levels.maximum"), share=1.7),
        uncertainty,
        Column(words("levels.nc"), share=0.8),
        uncertainty,
        Column(words("levels.band"), share=0.75),
    ]
    rows: list[list[Text]] = []
    for label, point in draft.points:
        written = [draft.result(descriptor, label, point) for descriptor in ("LAeq", "LASmax")]
        rows.append([label, *_cells(draft, written, point.levels, point.U)])
    totals = {"common.room": evaluation.measured} | (
        {"results.corrected": evaluation.levels} if correction else {}
    )
    for key, levels in totals.items():
        written = [_for_room(draft, descriptor, levels) for descriptor in ("LAeq", "LASmax")]
        rows.append(
            [Styled(cell, bold=True) for cell in (words(key), *_cells(draft, written, levels, evaluation.U))]
        )
    if any(
        check.status == "missing" for name, check in evaluation.checks.items() if name in evaluation.counted
    ):
        draft.incomplete.update("dk")

    rated = any(point.levels.rating for point in evaluation.points)
    kept = len(columns) if rated else 5
    note = words("levels.note") + (" " + words("levels.nc_note") if rated else "")
    note += "" if correction else " " + words("results.no_correction")
    caption = draft.caption("table", words("levels.caption"))
    table = Table(columns[:kept], [row[:kept] for row in rows], caption, notation(note), len(totals))
    if correction is None:
        return [table]
    added = words.text("results.correction", level=words.decibels(correction.level_db, signed=True))
    return [table, Paragraph([added, " ", correction.reason])]


def _for_room(draft: Draft, descriptor: str, levels: Levels) -> Text:
    level_db = getattr(levels, descriptor)
    if level_db is None:
        return formats.NOTHING
    return notation(unbroken(f"{descriptor} = {draft.words.decibels(level_db)}"))


def _cells(draft: Draft, written: list[Text], levels: Levels, U: Uncertainty) -> list[Text]:
    words, rating = draft.words, levels.rating
    ratings = formats.rating(rating)
    if rating and not (rating.over or rating.under):
        ratings += f" ({rating.normative})"
    band = words.hertz(rating.band_hz) if rating else formats.NOTHING
    return [
        written[0],
        words.level(U.LAeq),
        written[1],
        words.level(U.LASmax),
        ratings,
        words.level(U.NC),
        band,
    ]


def _octaves(draft: Draft) -> list[Block]:
    evaluation, words = draft.evaluation, draft.words
    if not any(hz in point.levels.octaves_db for point in evaluation.points for hz in nc.BANDS_HZ):
        return []
    columns = [Column("", "left", 0), *(Column(words.hertz(hz)) for hz in nc.BANDS_HZ)]
    rows = [[label, *_with_uncertainty(draft, point.levels, point.U)] for label, point in draft.points]
    room = _with_uncertainty(draft, evaluation.measured, evaluation.U, bold=True)
    rows.append([Styled(words("common.room"), bold=True), *room])
    caption = draft.caption("table", words.text("octaves.caption"))
    table = Table(columns, rows, caption, totals=1)
    if not evaluation.measured.octaves_db:
        return [table]
    starred = any(check.status == "inconclusive" for check in evaluation.band_checks.values())
    keys = ["note"] + ["uncounted"] * ("NC" not in evaluation.counted) + ["starred"] * starred
    note = " ".join(words(f"octaves.{key}") for key in keys)
    return [
        table,
        Table(columns, _comparison(draft), draft.caption("table", words("octaves.comparison")), note, 1),
    ]


def _with_uncertainty(draft: Draft, levels: Levels, U: Uncertainty, *, bold: bool = False) -> list[Text]:
    words = draft.words
    return [
        [
            Styled(words.level(levels.octaves_db.get(hz)), bold=bold),
            Styled(
                f"\N{NARROW NO-BREAK SPACE}±{words.level(U.octaves_db[hz])}" if hz in U.octaves_db else "",
                colour="muted",
            ),
        ]
        for hz in nc.BANDS_HZ
    ]


def _comparison(draft: Draft) -> list[list[Text]]:
    """The room's octaves beside the reference curve and the limit curve."""
    evaluation, words, correction = draft.evaluation, draft.words, draft.room.correction
    check = evaluation.checks["NC"]

    def row(name: str, levels_db: Mapping[float, float], *, signed: bool = False) -> list[Text]:
        return [name, *(words.level(levels_db.get(hz), signed=signed) for hz in nc.BANDS_HZ)]

    rows = [row(words("octaves.measured"), evaluation.measured.octaves_db)]
    if evaluation.floor and evaluation.floor.octaves_db:
        rows.append(row(words("figure.floor"), evaluation.floor.octaves_db))
    if correction:
        added_db = {hz: correction.bands.get(hz, correction.level_db) for hz in nc.BANDS_HZ}
        rows.append(row(words("octaves.correction"), added_db, signed=True))
        rows.append(row(words("results.corrected"), evaluation.levels.octaves_db))
    rows.append(row(words("figure.reference", nc=check.reference), nc.curve(check.reference)))
    rows.append(row(words("figure.limit", nc=check.limit), nc.curve(check.limit)))

    judged = "NC" in evaluation.counted and evaluation.verdict != "invalid"
    margins: list[Text] = [Styled(words("checks.margin"), bold=True)]
    for hz in nc.BANDS_HZ:
        band = evaluation.band_checks[hz]
        margin = words.level(band.margin, signed=True) + ("*" if band.status == "inconclusive" else "")
        past = judged and band.status in ("fail", "inconclusive")
        margins.append(Styled(margin, bold=True, colour=STATUS_COLOURS[band.status] if past else None))
    return [*rows, margins]
