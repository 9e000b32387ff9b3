"""What the lines above a table say, and the little that is special to a maker."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sonometer.readers import dates, headings, text
from sonometer.readers.headings import Heading
from sonometer.series import Instrument

# The make, and the pattern that finds a model in the preamble.
_MAKERS = (
    ("NTi Audio", r"\b(XL[23])\b"),
    ("Svantek", r"\b(SVAN ?\d{3}A?|SV ?\d{3}A?)\b"),
    ("Rion", r"\b(N[LA]-\d\d)\b"),
    ("Norsonic", r"\b(Nor1\d\d)\b"),
    ("Larson Davis", r"\b(LxT\d?|SoundExpert|SoundAdvisor)\b"),
)
# An NTi log stamps each row as it ends, and only its columns with the suffix _dt belong to that row.
_NTI_LOG = re.compile(r"\bXL[23]\b.*Logging|\bLOG Results\b", re.IGNORECASE)

_START = r"(measurement )?(start|inicio|debut)( (date|time))*|(date|data|fecha|time|hora)( (de )?inicio)?"
_END = r"(end|stop|fim|fin|termino)( (date|time))*"
_DURATION = r"duration|run time|elapsed time|measurement time|duracao|duracion|duree"
_INTERVAL = r".*(log.?interval|sampl\w+ ?(rate|interval|period)|logger step|intervalo?|periode?o?)"
_WEIGHTING = r"(freq\w*\.? )?(weight(ing)?|ponderacao|ponderacion|ponderation)( (em|de|en) freq\w+)?"


@dataclass(frozen=True)
class Preamble:
    """The statements above a table. Empty or None means that it makes none."""

    instrument: Instrument
    is_nti_log: bool
    timezone: str | None
    start: str
    end: str
    duration_s: float | None
    interval_s: float | None
    weighting: str | None
    band_title: Heading  # what a title such as "RTA Results LZeq_dt" says of the bands under it


def read_preamble(rows: Sequence[Sequence[str]]) -> Preamble:
    """Gather the statements of the form "name: value" or "name, value"."""
    lines = [line[:300] for row in rows if (line := "\t".join(filter(None, row)))]
    facts = [
        (text.fold(found[1]).strip("# "), found[2].strip())
        for line in lines
        if (found := re.match(r"([^\t:=]+)[\t:=]+([^;]+)", line))
    ]

    def stated(name: str) -> list[str]:
        return [value.replace("\t", " ") for key, value in facts if re.fullmatch(name, key)]

    def first(name: str) -> str:
        return next(iter(stated(name)), "")

    zone = re.search(r"(?:UTC|GMT)\s?([+-](?:0\d|1[0-4]):[0-5]\d)", first("time ?zone"))
    symbols = [word for word in re.split(r"[\s:#]+", lines[-1] if lines else "") if len(word) > 2]
    titles = [meaning for meaning in map(headings.parse, symbols) if meaning.is_level and meaning.statistic]
    return Preamble(
        instrument=_instrument("\n".join(lines)),
        is_nti_log=any(map(_NTI_LOG.search, lines)),
        timezone=zone[1] if zone else None,
        start=_stamp(stated(_START)),
        end=_stamp(stated(_END)),
        duration_s=dates.duration_s(first(_DURATION)),
        interval_s=None if "hz" in first(_INTERVAL).lower() else dates.duration_s(first(_INTERVAL)),
        weighting=headings.parse(first(_WEIGHTING)).weighting,
        band_title=titles[0] if len(titles) == 1 else Heading(),
    )


def _stamp(values: list[str]) -> str:
    """One stamp from statements that give the date and the time together or apart."""
    by_kind = {dates.kind_of(value): value for value in reversed(values)}
    if "both" in by_kind:
        return by_kind["both"]
    return f"{by_kind['date']} {by_kind.get('time', '')}".strip() if "date" in by_kind else ""


def _instrument(lines: str) -> Instrument:
    serial = re.search(
        r"\b(?:SNo\.|S/N|Serial(?: Number| No\.?)?)[\s:]+([\w-]*\d[\w-]*)", lines, re.IGNORECASE
    )
    make, model = next(
        ((make, found[1]) for make, pattern in _MAKERS if (found := re.search(pattern, lines))), ("", "")
    )
    return Instrument(make=make, model=model, serial=serial[1] if serial else "")
