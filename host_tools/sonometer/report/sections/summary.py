"""The first page: what was measured, the verdict, and what it rests on."""

from sonometer.report import formats
from sonometer.report.blocks import (
    Block,
    Bullets,
    Colour,
    Column,
    Masthead,
    Styled,
    Table,
    Text,
    Verdict,
    joined,
    notation,
)
from sonometer.report.draft import Draft, section_number
from sonometer.report.sections import closing, conditions
from sonometer.report.spectrum import draw_octaves
from sonometer.rooms.results import Descriptor
from sonometer.rooms.wording import METHODS
from sonometer_core import nc
from sonometer_core.verdict import TOLERANCE

REMARKS_AT = 2  # among the blocks of `verdict`: after the box and the table

_VERDICT_COLOURS: dict[str, Colour] = {
    "adequate": "green",
    "inadequate": "red",
    "inconclusive": "amber",
    "invalid": "ink",
}
STATUS_COLOURS: dict[str, Colour] = {
    "pass": "green",
    "fail": "red",
    "inconclusive": "amber",
    "missing": "red",
}


def title(draft: Draft, most: int) -> str:
    """The room's title, cut to fit its place. The section on conditions has it whole."""
    return formats.shortened(draft.room.title.strip() or draft.evaluation.use.name[draft.language], most)


def masthead(draft: Draft) -> Masthead:
    """The top of the page, which says "screening" before anything else where that applies."""
    words, room = draft.words, draft.room
    banner: Text | None = None
    if draft.evaluation.screening:
        name = Styled(words("masthead.screening").upper(), bold=True, colour="amber")
        banner = [name, " – ", words.text("masthead.banner")]
    number = room.report_number and words("masthead.number", number=formats.shortened(room.report_number, 30))
    subtitle = joined(" · ", [formats.shortened(room.place, 110), conditions.dates(draft), number])
    return Masthead(words("masthead.label"), words("masthead.standard"), banner, title(draft, 110), subtitle)


def verdict(draft: Draft) -> list[Block]:
    """The verdict, each descriptor beside its limit, and the spectrum over the NC curves."""
    evaluation = draft.evaluation
    word = draft.words(f"verdict.{evaluation.verdict}")
    blocks: list[Block] = [
        Verdict(word, _reasons(draft), _VERDICT_COLOURS[evaluation.verdict]),
        _checks(draft),
    ]
    has_octaves = any(hz in evaluation.levels.octaves_db for hz in nc.BANDS_HZ)
    return [*blocks, _octaves(draft)] if has_octaves else blocks


def _reasons(draft: Draft) -> Text:
    evaluation, words = draft.evaluation, draft.words
    use = f"“{evaluation.use.group[draft.language]}: {evaluation.use.name[draft.language]}”"
    sentences = [
        words(
            f"verdict.{evaluation.verdict}_text", use=use, method=METHODS[evaluation.method][draft.language]
        )
    ]
    if evaluation.verdict == "invalid":
        discarding = [finding for finding in evaluation.findings if finding.severity == "invalid"]
        sentences += [formats.shortened(finding.text[draft.language], 220) for finding in discarding[:2]]
        sentences.append(words("verdict.see_findings", section=section_number("findings")))
    elif evaluation.verdict == "adequate":
        above = [name for name in evaluation.counted if not evaluation.checks[name].meets_reference]
        key = "verdict.within_tolerance" if above else "verdict.meets_reference"
        sentences.append(words(key, names=words.listed(above) if above else ""))
    else:
        sentences += [_excess(draft, name) for name in evaluation.counted]
    return notation(" ".join(filter(None, sentences)))


def _excess(draft: Draft, name: Descriptor) -> str:
    """How far a descriptor is past its limit, and whether self-noise could be why."""
    check, words = draft.evaluation.checks[name], draft.words
    if check.status == "pass":
        return ""
    if check.status == "missing":
        return words("verdict.not_measured", name=name)
    if name == "NC":
        value = formats.rating(draft.evaluation.levels.rating)
        excess = words("verdict.nc_over", value=value, limit=check.limit)
    else:
        excess = words(
            "verdict.level_over", name=name, excess=words.level(-(check.margin or 0)), limit=check.limit
        )
    return excess + (words("verdict.by_floor") if check.status == "inconclusive" else ".")


def _checks(draft: Draft) -> Table:
    evaluation, words = draft.evaluation, draft.words
    headings = ("result", "uncertainty", "reference", "limit", "margin")
    columns = [
        Column(words("checks.descriptor"), "left", 0),
        *(
            Column(words(f"checks.{heading}"), share=1.25 if heading == "uncertainty" else 1)
            for heading in headings
        ),
        Column(words("checks.outcome"), share=1.9),
    ]
    shown = [
        name
        for name, check in evaluation.checks.items()
        if name in evaluation.counted or check.status != "missing"
    ]
    notes = [words("checks.note", tolerance=TOLERANCE)]
    notes += [words(f"checks.uncounted_{name}") for name in shown if name not in evaluation.counted]
    if draft.room.correction:
        notes.append(words("checks.corrected", section=section_number("results")))
    caption = draft.caption("table", words("checks.caption"))
    return Table(columns, [_check_row(draft, name) for name in shown], caption, notation(" ".join(notes)))


def _check_row(draft: Draft, name: Descriptor) -> list[Text]:
    evaluation, words = draft.evaluation, draft.words
    check = evaluation.checks[name]
    judged = name in evaluation.counted and evaluation.verdict != "invalid"
    if name == "NC":
        margin = formats.NOTHING if check.margin is None else formats.whole(check.margin, signed=True)
        value, reference, limit = (
            formats.rating(evaluation.levels.rating),
            str(check.reference),
            str(check.limit),
        )
    else:
        margin = words.decibels(check.margin, signed=True)
        value, reference, limit = words.decibels(check.value), f"{check.reference} dB", f"{check.limit} dB"
    outcome = Styled(words("checks.not_judged"), colour="muted")
    if judged:
        key = "reference" if check.meets_reference and check.status == "pass" else check.status
        outcome = Styled(words(f"status.{key}"), bold=True, colour=STATUS_COLOURS[check.status])
    uncertainty = words.decibels(getattr(evaluation.U, name))
    shown = Styled(
        margin if name in evaluation.counted else formats.NOTHING, colour=None if judged else "muted"
    )
    return [notation(name), Styled(value, bold=True), uncertainty, reference, limit, shown, outcome]


def _octaves(draft: Draft) -> Block:
    evaluation, words = draft.evaluation, draft.words
    check, rating = evaluation.checks["NC"], evaluation.levels.rating
    description = words("checks.octaves")
    if rating is not None:
        key = "checks.rating_past_table" if rating.over or rating.under else "checks.rating"
        ratings = {"nc": formats.rating(rating), "normative": formats.rating(rating, normative=True)}
        description += " " + words(key, band=words.hertz(rating.band_hz), **ratings)
    # A correction moves the bars and not the self-noise, so the two are drawn together only without one.
    floor_db = evaluation.floor.octaves_db if evaluation.floor and not draft.room.correction else None
    return draft.picture(
        lambda axes: draw_octaves(
            axes,
            evaluation.levels.octaves_db,
            language=draft.language,
            reference_nc=check.reference,
            limit_nc=check.limit,
            floor_db=floor_db,
        ),
        70,
        description,
    )


def remarks(draft: Draft) -> Bullets:
    """What a reader who stops at the first page must still know."""
    evaluation, words = draft.evaluation, draft.words
    unstated = any(finding.severity == "missing" for finding in evaluation.findings)
    conformity = "nonconforming" if not evaluation.conforming else "as_declared" if unstated else "conforming"
    items = [words.text(f"remarks.{conformity}", section=section_number("findings"))]
    if evaluation.tones:
        tones = words.listed([words.hertz(tone.hz) for tone in evaluation.tones])
        items.append(words.text("remarks.tones", tones=tones, section=section_number("results")))
    elif evaluation.tones_assessed:
        items.append(words.text("remarks.no_tones"))
    if alone := evaluation.specific and evaluation.specific.LAeq:
        key = "remarks.specific_under" if alone.level_db is None else "remarks.specific"
        items.append(words.text(key, level=words.level(alone.upper_bound_db)))
    if intruded := [label for label, point in draft.points if point.suggested]:
        places = formats.shortened(words.listed(intruded), 80)
        items.append(words.text("remarks.intruded", points=places, section=section_number("results")))
    if close := _within_uncertainty(draft):
        items.append(words.text("remarks.close", names=words.listed(close)))
    if names := closing.incomplete_names(draft, words):
        text = words("remarks.incomplete", items=names, section=section_number("items"))
        items.append(Styled(text, colour="red"))
    return Bullets(items)


def _within_uncertainty(draft: Draft) -> list[str]:
    evaluation = draft.evaluation
    if evaluation.verdict == "invalid":
        return []
    pairs = (
        (name, evaluation.checks[name].margin, getattr(evaluation.U, name)) for name in evaluation.counted
    )
    return [name for name, margin, U in pairs if margin is not None and U is not None and abs(margin) < U]
