"""The words of an evaluation, in English ("en") and Brazilian Portuguese ("pt")."""

import datetime as dt
import functools
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from sonometer.readers.text import printable
from sonometer.report import formats
from sonometer.rooms.results import Finding

LANGUAGES = ("en", "pt")


def _both(**words: tuple[str, str]) -> dict[str, dict[str, str]]:
    return {key.replace("_", "-"): dict(zip(LANGUAGES, pair, strict=True)) for key, pair in words.items()}


VERDICTS = _both(
    adequate=("adequate", "adequado"),
    inadequate=("inadequate", "inadequado"),
    inconclusive=("inconclusive", "inconclusivo"),
    invalid=("invalid", "inválido"),
)
STATUSES = _both(
    fail=("fails", "não atende"),
    inconclusive=("inconclusive", "inconclusivo"),
    missing=("not measured", "não medido"),
    **{"pass": ("passes", "atende")},
)
SEVERITY_NAMES = _both(
    invalid=("invalid", "inválido"),
    nonconforming=("not conforming", "não conforme"),
    missing=("not stated", "não informado"),
    advice=("advice", "recomendação"),
    note=("note", "observação"),
)
METHODS = _both(
    simplified=("simplified method", "método simplificado"),
    detailed=("detailed method", "método detalhado"),
)
DEVICES = _both(
    meter=("meter", "sonômetro"),
    filters=("filter set", "conjunto de filtros"),
    microphone=("microphone", "microfone"),
    calibrator=("calibrator", "calibrador"),
)
CERTIFICATE_TESTS = _both(
    self_noise=("self-noise", "ruído próprio"),
    acoustic_response=("acoustic frequency response", "resposta em frequência por sinal acústico"),
    electrical_response=("electrical frequency response", "resposta em frequência por sinal elétrico"),
    weightings=("weightings at 1 kHz", "ponderações em 1 kHz"),
    linearity=("level linearity", "linearidade de nível"),
    tonebursts=("toneburst response", "resposta a pulsos tonais"),
    overload=("overload indication", "indicação de sobrecarga"),
    stability=("stability", "estabilidade"),
    attenuation=("attenuation curves", "curvas de atenuação"),
    mid_band=("mid-band levels", "níveis nas frequências centrais"),
    sensitivity=("sensitivity", "sensibilidade"),
    level=("level", "nível"),
    frequency=("frequency", "frequência"),
    distortion=("distortion", "distorção"),
)
_AND = {"en": "and", "pt": "e"}
_ANNEX = {"en": "Annex", "pt": "Anexo"}
_MAX_TEXT = 1000


def clause_label(clause: str, language: str) -> str:
    """A clause as it is cited: §7.1, or Annex A."""
    return f"§{clause}" if clause[0].isdigit() else f"{_ANNEX[language]} {clause}"


@functools.cache
def catalogue() -> dict[str, dict[str, Any]]:
    """Every finding that there can be, by its code."""
    files = (resources.files(__package__) / f"{kind}_findings.toml" for kind in ("procedure", "result"))
    return {code: entry for file in files for code, entry in tomllib.loads(file.read_text("utf-8")).items()}


def finding(code: str, **blanks: object) -> Finding:
    """A finding of the catalogue, with its blanks filled in as each language writes them."""
    entry = catalogue()[code]
    text, remedy = {}, {}
    for language in LANGUAGES:
        spelled = {name: _spell(value, language, name.endswith("_db")) for name, value in blanks.items()}
        text[language], remedy[language] = (sentence.format(**spelled) for sentence in entry[language])
    return Finding(code, entry["clause"], entry["severity"], text, remedy)


def is_for_author(found: Finding) -> bool:
    """Whether the remedy is to edit the room file or the report, which does not concern a client."""
    return found.severity in ("missing", "note") or catalogue()[found.code].get("for_author", False)


def _spell(value: object, language: str, is_level: bool) -> str:
    if isinstance(value, int | float):
        return formats.level(value, language) if is_level else formats.plain(value, language)
    if isinstance(value, dt.date):
        return formats.day(value, language)
    if isinstance(value, Mapping):
        return str(value[language])
    if isinstance(value, list | tuple):
        *others, last = (_spell(item, language, is_level) for item in value)
        return f"{', '.join(others)} {_AND[language]} {last}" if others else last
    return printable(str(value), _MAX_TEXT)
