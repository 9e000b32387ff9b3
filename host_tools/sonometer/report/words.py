"""The report's sentences, which en.toml and pt.toml hold under the same keys."""

import functools
import tomllib
from collections.abc import Sequence
from pathlib import Path

from sonometer.report import formats
from sonometer.report.blocks import Styled, Text, notation, unbroken


@functools.cache
def _sentences(language: str) -> dict[str, str]:
    tables = tomllib.loads(Path(__file__).with_name(f"{language}.toml").read_text(encoding="utf-8"))
    return {f"{name}.{key}": text for name, table in tables.items() for key, text in table.items()}


class Words:
    """One language: its sentences, and its way with numbers."""

    def __init__(self, language: str) -> None:
        self.language = language

    def __call__(self, key: str, **values: object) -> str:
        """A sentence with its blanks filled in."""
        sentence = _sentences(self.language)[key]
        return sentence.format(**values) if values else sentence

    def text(self, key: str, **values: object) -> Text:
        """The same, with symbols and units set properly."""
        return notation(self(key, **values))

    def level(self, level_db: float | None, *, signed: bool = False) -> str:
        """A level to 0.1 dB, without its unit."""
        return formats.level(level_db, self.language, signed=signed)

    def decibels(self, level_db: float | None, *, signed: bool = False) -> str:
        """A level to 0.1 dB, with its unit."""
        value = self.level(level_db, signed=signed)
        return value if value == formats.NOTHING else unbroken(f"{value} dB")

    def number(self, value: float) -> str:
        """Any other quantity."""
        return formats.plain(value, self.language)

    def hertz(self, frequency_hz: float) -> str:
        """A frequency with its unit."""
        return unbroken(f"{self.number(round(frequency_hz, 1))} Hz")

    def listed(self, items: Sequence[str]) -> str:
        """Several things in a sentence: a, b and c."""
        *others, last = items
        return f"{', '.join(others)} {self('common.and')} {last}" if others else last

    def missing(self, key: str = "common.missing") -> Text:
        """The mark of something that the standard requires and the room file does not give."""
        return Styled(self(key), bold=True, colour="red")
