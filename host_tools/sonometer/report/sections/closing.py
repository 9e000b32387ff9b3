"""The last page: where each item of §11 stands, and the place to sign."""

from sonometer.report.blocks import Block, Column, Signature, Styled, Table, Text, joined
from sonometer.report.draft import Draft, section_number
from sonometer.report.words import Words
from sonometer.rooms.room import Weather

# The sections that hold each item.
_ITEMS = {
    "a": ("conditions",),
    "b": ("conditions",),
    "c": ("room",),
    "d": ("method", "results"),
    "e": ("instruments",),
    "f": ("conditions", "method"),
    "g": ("method",),
    "h": ("conditions",),
    "i": ("conditions",),
    "j": ("method",),
    "k": ("verdict", "results"),
    "l": ("method",),
    "m": ("verdict", "method"),
}


def items(draft: Draft) -> list[Block]:
    """The thirteen items. This must be written last, when every other section has marked what it lacks."""
    words = draft.words
    columns = [
        Column(words("items.item"), "left", 0),
        Column(words("items.content"), "left"),
        Column(words("items.section"), "left", 0),
        Column(words("items.state"), "left", 0),
    ]
    rows: list[list[Text]] = [
        [
            f"({letter})",
            words(f"items.{letter}"),
            ", ".join(str(section_number(name)) for name in sections),
            _state(draft, letter),
        ]
        for letter, sections in _ITEMS.items()
    ]
    return [Table(columns, rows, draft.caption("table", words("items.caption")), sticky=True)]


def _state(draft: Draft, letter: str) -> Text:
    if letter in draft.incomplete:
        return draft.words.missing("items.incomplete")
    unstated = letter == "i" and draft.room.weather == Weather()
    return draft.words("common.not_stated" if unstated else "items.given")


def incomplete_names(draft: Draft, words: Words) -> str:
    """The incomplete items in one line; empty if there are none."""
    return "; ".join(f"({letter}) {words(f'lacking.{letter}')}" for letter in sorted(draft.incomplete))


def signature(draft: Draft) -> Signature:
    """Lines for whoever answers for the report to sign and date."""
    author, words = draft.room.author, draft.words
    role = Styled(words("signature.role"), colour="muted")
    name = Styled(author.name, bold=True) if author.name else ""
    signer = joined("\n", [name, joined(" · ", [author.registration, author.company]), role])
    return Signature(signer, Styled(words("signature.date"), colour="muted"))
