"""Turning a document into a PDF with typst: no system library, no package, no network."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import matplotlib
import typst
from matplotlib.ft2font import FT2Font

from sonometer.report import drawing
from sonometer.report.blocks import Document

FONT = "Libertinus Serif"  # built into typst

_TEMPLATE = Path(__file__).with_name("template.typ")
_BUNDLED_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"

_FAMILIES = (FONT, "DejaVu Serif", "DejaVu Sans")

_COLOURS = {
    "ink": drawing.INK,
    "muted": drawing.MUTED,
    "rule": drawing.RULE,
    "blue": drawing.BLUE,
    "red": drawing.RED,
    "amber": drawing.AMBER,
    "green": drawing.GREEN,
}

# Control characters, halves of a surrogate pair, and the overrides that would turn our own figures round.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_INVISIBLE = re.compile(r"[\s\u200b-\u200f\u2060\ufe00-\ufe0f\ufeff]")


def _printable(value: object) -> object:
    if isinstance(value, str):
        return _UNPRINTABLE.sub("", value.replace("\t", " "))
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value


def _drawn_by(font_file: str | Path, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(str(font_file))
    except (OSError, RuntimeError):
        return set()  # a font that FreeType cannot open draws nothing
    return {character for character in characters if font.get_char_index(ord(character))}


def _fonts(text: str) -> tuple[typst.Fonts, list[str], set[str]]:
    """The fonts for a text, their families in order of choice, and the characters that none of them has.

    The bundled fonts make a report look the same everywhere. The computer's own are searched, which is
    slow, only for a script that those lack.
    """
    lacking = set(_INVISIBLE.sub("", text))
    lacking -= _drawn_by(_BUNDLED_FONTS / "DejaVuSans.ttf", lacking)
    fonts = typst.Fonts(include_system_fonts=bool(lacking), font_paths=[str(_BUNDLED_FONTS)])
    families = list(_FAMILIES)
    for font in fonts.fonts():
        if not lacking:
            break
        if font.path and "lastresort" not in font.family.lower().replace(" ", ""):  # it draws only boxes
            drawn = _drawn_by(font.path, lacking)
            families += [font.family] if drawn else []
            lacking -= drawn
    return fonts, families, lacking


def typeset(document: Document) -> tuple[bytes, set[str]]:
    """The PDF, and the characters in it that no font on this computer can draw."""
    report = json.dumps(_printable(asdict(document)), ensure_ascii=False)
    fonts, families, undrawn = _fonts(report)
    inputs = {"report": report, "style": json.dumps({"colours": _COLOURS, "fonts": families})}
    return typst.compile(_TEMPLATE.read_bytes(), font_paths=fonts, sys_inputs=inputs), undrawn
