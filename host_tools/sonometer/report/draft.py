"""What the sections share while a report is written: names, numbering, and what was found missing."""

import re
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sonometer.report import drawing, formats, typeset
from sonometer.report.blocks import Picture, Styled, Symbol, Text, notation, unbroken
from sonometer.report.words import Words
from sonometer.rooms.results import Evaluation, PointResult

# The numbered sections, in order.
SECTIONS = ("verdict", "findings", "conditions", "room", "instruments", "method", "results", "items")

TEXT_WIDTH_MM = 166
_MM_PER_INCH = 25.4

# matplotlib cannot load typst's own font, so it lays figures out with one of nearly the same widths.
_LAYOUT_FONT = "STIXGeneral"

_SHORT_NAME = re.compile(r"[A-Za-z]{0,2}[0-9]{1,3}|[A-Za-z]")


def section_number(name: str) -> int:
    """The number by which one section refers to another."""
    return SECTIONS.index(name) + 1


def _labels(points: Sequence[PointResult], prefix: str, taken: Sequence[str] = ()) -> list[str]:
    """The points' own names if all are short enough for an index or a plan, and else p1, p2, and so on."""
    names = [point.name for point in points]
    if all(_SHORT_NAME.fullmatch(name) and name not in taken for name in names):
        return names
    return [f"{prefix}{number}" for number in range(1, len(points) + 1)]


class Draft:
    """One report in the making."""

    def __init__(self, evaluation: Evaluation, language: str) -> None:
        self.evaluation = evaluation
        self.room = evaluation.room
        self.words = Words(language)
        self.language = language
        self.incomplete: set[str] = set()  # letters of §11
        self._counts = {"table": 0, "figure": 0}

        labels = _labels(evaluation.points, "p")
        residual = evaluation.specific.points if evaluation.specific else ()
        self.points = list(zip(labels, evaluation.points, strict=True))
        self.residual_points = list(zip(_labels(residual, "r", labels), residual, strict=True))
        self.all_points = self.points + self.residual_points

    def required(self, item: str, value: Text | None) -> Text:
        """Something that an item of §11 asks for, or else the mark that it is missing."""
        if value and not (isinstance(value, str) and value.isspace()):
            return value
        self.incomplete.add(item)
        return self.words.missing()

    def caption(self, kind: str, text: Text) -> Text:
        """The caption of the next "table" or "figure"."""
        self._counts[kind] += 1
        return [Styled(self.words(f"common.{kind}", number=self._counts[kind]), bold=True), " – ", text]

    def picture(
        self, draw: Callable[[Axes], None], height_mm: float, description: str, more: Text = ""
    ) -> Picture:
        """The next figure, as wide as the text. No user's text enters it: that goes into `more`."""
        with drawing.figure_style(_LAYOUT_FONT):
            figure = Figure(figsize=(TEXT_WIDTH_MM / _MM_PER_INCH, height_mm / _MM_PER_INCH))
            # Fixed margins line the figures up with each other, and take half the time of fitted ones.
            margins = {"left": 12 / TEXT_WIDTH_MM, "right": 0.99, "bottom": 10 / height_mm}
            draw(figure.subplots(gridspec_kw={**margins, "top": 1 - 6 / height_mm}))
            svg = drawing.svg(figure).replace(_LAYOUT_FONT, typeset.FONT)
        return Picture(svg, description, self.caption("figure", [notation(description), more]))

    def result(self, descriptor: str, label: str, point: PointResult) -> Text:
        """A level as §4 writes it: LAeq,30s,p1 = 45.6 dB."""
        level_db = getattr(point.levels, descriptor)
        if level_db is None:
            return formats.NOTHING
        # Rounded down, so that 29.6 s never reads as the 30 s that the standard asks for.
        time = [f"{int(point.duration_s + 0.05)}s"] if descriptor == "LAeq" and point.duration_s else []
        index = ",".join([descriptor[1:], *time, label])
        return [Symbol("L", index), unbroken(f" = {self.words.level(level_db)} dB")]
