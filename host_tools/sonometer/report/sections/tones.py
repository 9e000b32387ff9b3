"""The thirds, and the tones in them (Annex A)."""

from collections.abc import Collection, Mapping

from sonometer.report import formats
from sonometer.report.blocks import Block, Column, Paragraph, Picture, Table, Text, notation
from sonometer.report.draft import Draft
from sonometer.report.spectrum import draw_thirds
from sonometer.rooms.results import Tone
from sonometer_core import tones as annex_a

_MAX_POINT_FIGURES = 3


def tones(draft: Draft) -> list[Block]:
    """The room's thirds with its tones marked, then those of each point that has a tone of its own."""
    evaluation, words = draft.evaluation, draft.words
    if not evaluation.tones_assessed and not evaluation.tones:
        return [Paragraph(words.text("tones.not_assessed"))]
    thresholds = {
        name: annex_a.threshold_db(hz) for name, hz in (("low", 125), ("middle", 400), ("high", 500))
    }
    sentences = [
        words("tones.rule", **thresholds),
        words("tones.found" if evaluation.tones else "tones.none"),
    ]
    if evaluation.not_assessed_hz:
        bands = words.listed([words.hertz(hz) for hz in evaluation.not_assessed_hz])
        sentences.append(words("tones.without_neighbour", bands=bands))
    blocks: list[Block] = [Paragraph(notation(" ".join(sentences)), sticky=True)]

    shown_hz = {tone.band_hz for tone in evaluation.tones if tone.in_room and tone.prominence_db is not None}
    if evaluation.measured.thirds_db:
        floor_db = evaluation.floor.thirds_db if evaluation.floor else {}
        blocks.append(
            _thirds(draft, evaluation.measured.thirds_db, shown_hz, floor_db, words("tones.room_thirds"))
        )
    for label, point in draft.points:
        if set(point.tones_hz) - shown_hz and len(blocks) < 2 + _MAX_POINT_FIGURES:
            description = words("tones.point_thirds", point=label)
            blocks.append(_thirds(draft, point.levels.thirds_db, point.tones_hz, {}, description))
            shown_hz = shown_hz | set(point.tones_hz)
    return [*blocks, _table(draft)] if evaluation.tones else blocks


def _thirds(
    draft: Draft,
    thirds_db: Mapping[float, float],
    tones_hz: Collection[float],
    floor_db: Mapping[float, float],
    description: str,
) -> Picture:
    return draft.picture(
        lambda axes: draw_thirds(axes, thirds_db, tones_hz, language=draft.language, floor_db=floor_db),
        62,
        description,
    )


def _table(draft: Draft) -> Table:
    words = draft.words
    columns = [
        Column(words("tones.band"), "left", 0),
        *(Column(words(f"tones.{key}")) for key in ("prominence", "threshold", "fft")),
        Column(words("tones.where"), "left", 2.2),
    ]
    rows = [_row(draft, tone) for tone in draft.evaluation.tones]
    note = words("tones.note")
    if any(tone.prominence_db is None for tone in draft.evaluation.tones):
        note += " " + words("tones.fft_only")
    return Table(columns, rows, draft.caption("table", words("tones.caption")), note)


def _row(draft: Draft, tone: Tone) -> list[Text]:
    words = draft.words
    places = [label for label, point in draft.points if point.name in tone.points]
    where = [words("tones.in_room")] * tone.in_room + [", ".join(places)] * bool(places)
    return [
        words.hertz(tone.band_hz),
        words.decibels(tone.prominence_db),
        f"{words.number(tone.threshold_db)} dB",
        formats.NOTHING if tone.fft_hz is None else words.hertz(tone.fft_hz),
        "; ".join(where),
    ]
