"""What a report is made of. template.typ sets these blocks; every string in them is set as plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Colour = Literal["ink", "muted", "blue", "red", "amber", "green"]


@dataclass(frozen=True)
class Symbol:
    """A quantity's symbol: an italic letter with an upright index."""

    letter: str
    index: str
    kind: str = field(default="symbol", init=False)


@dataclass(frozen=True)
class Styled:
    """Text in bold, in a colour, or both."""

    text: "Text"
    bold: bool = False
    colour: Colour | None = None
    kind: str = field(default="styled", init=False)


Text: TypeAlias = str | Symbol | Styled | Sequence["Text"]

_SYMBOL = re.compile(r"\b(R?L)((?:[AZ]eq|ASmax|NC)(?:,\w+)*)\b")
_UNBREAKABLE = re.compile(
    r"(?<=\d) (?=(?:dB|k?Hz|m[²³]?|m/s|s|min|h)\b|°C|%)|(?<=\bNC) (?=\d)| (?==)|(?<==) "
)


def notation(sentence: str) -> Text:
    """Set one of our own sentences as the standard does: LAeq,30s gets its index, a unit keeps its number."""
    parts = _SYMBOL.split(_UNBREAKABLE.sub("\N{NO-BREAK SPACE}", sentence))
    runs: list[Text] = [parts[0]]
    for letter, index, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        runs += [Symbol(letter, index), after]
    return runs


def unbroken(text: str) -> str:
    """Text that stays on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def joined(separator: str, parts: Sequence[Text]) -> Text:
    """The parts that are not empty, with a separator between them."""
    return [run for part in parts if part for run in (separator, part)][1:]


@dataclass(frozen=True)
class Masthead:
    """The top of the first page."""

    label: str
    standard: str
    banner: Text | None
    title: str
    subtitle: Text
    kind: str = field(default="masthead", init=False)


@dataclass(frozen=True)
class Verdict:
    """The box that holds the outcome."""

    word: str
    text: Text
    colour: Colour
    kind: str = field(default="verdict", init=False)


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    text: str
    level: int = 1
    kind: str = field(default="heading", init=False)


@dataclass(frozen=True)
class Paragraph:
    """Running text. A sticky one stays on the page of the block after it."""

    text: Text
    sticky: bool = False
    kind: str = field(default="paragraph", init=False)


@dataclass(frozen=True)
class Bullets:
    """A list."""

    items: Sequence[Text]
    kind: str = field(default="bullets", init=False)


@dataclass(frozen=True)
class Fields:
    """Names on the left, and what is known of each on the right."""

    rows: Sequence[tuple[Text, Text]]
    kind: str = field(default="fields", init=False)


@dataclass(frozen=True)
class Column:
    """A table's column, as wide as its share of the page; a share of 0 is as wide as its content."""

    heading: Text
    align: Literal["left", "right"] = "right"
    share: float = 1


@dataclass(frozen=True)
class Table:
    """A table whose last `totals` rows stand under a rule. A sticky one stays with the block after it."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Text]]
    caption: Text | None = None
    note: Text | None = None
    totals: int = 0
    sticky: bool = False
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Picture:
    """A figure, with a description for those who cannot see it."""

    svg: str
    description: str
    caption: Text
    kind: str = field(default="picture", init=False)


@dataclass(frozen=True)
class Signature:
    """Two lines to write on."""

    signer: Text
    date: Text
    kind: str = field(default="signature", init=False)


Block: TypeAlias = Masthead | Verdict | Heading | Paragraph | Bullets | Fields | Table | Picture | Signature


@dataclass(frozen=True)
class Document:
    """A whole report. `pages` holds {page} and {pages}, which the template fills in."""

    title: str
    authors: Sequence[str]
    language: str
    region: str
    header: tuple[str, Text]
    footer: str
    pages: str
    blocks: Sequence[Block]
