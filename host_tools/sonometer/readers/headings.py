"""What a column's heading means, in English, Portuguese, Spanish or French."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sonometer.readers import text
from sonometer_core import bands


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


TIME = _set(
    "time date datetime timestamp stamp ts t start started begin period epoch unix utc hour elapsed seconds "
    "data hora horario tempo datahora periodo inicio instante fecha tiempo fechahora heure temps periode "
    "debut "
    "horodatage dateheure datum zeit"
)
START = _set("start started begin inicio inicial debut")
END = _set("end ended stop finish fim final termino fin")
DURATION = _set(
    "duration elapsed length interval runtime duracao decorrido intervalo duracion transcurrido duree"
)
OVERLOAD = _set(
    "overload overloaded ovl ovld ovrld over overrange clipped sobrecarga saturacao saturacion surcharge"
)
EXCLUDED = _set(
    "exclude excluded exclusion pause paused invalid excluir excluido exclusao pausa invalido exclu "
    "exclure invalide"
)
VALID = _set("valid valido valide")
FREQUENCY = _set("frequency freq frequencia frecuencia frequence hz")
WEIGHTING = _set("weighting weight ponderacao ponderacion ponderation")
PLACE = _set(
    "node sensor station site location point channel ponto estacao local punto estacion capteur lieu"
)

_LEVEL = _set(
    "db spl nps level levels noise sound decibel decibels nivel ruido som sonoro sonora decibeis sonido "
    "decibelios niveau bruit sonore pegel"
)
_VALUE = _set("value reading measurement data valor leitura medicao lectura medida medicion valeur mesure")
_NEUTRAL = _set(
    "th sr main ap oct octave octaves band bands hz o t p ch pressure pressao presion pression de do du re "
    "acoustique continuous continuo continu weighted ponderado pondere s sec m min h ms log results rta"
)
_RUNNING = _set(
    "cumulative cumulated cum running prev moving mov rolling acumulado cumulativo cumule glissant"
)
_STATISTICS = {
    "other": _set(
        "co light water min minimum minimo minima sel lex lep lden ldn lday lnight ln lavg twa dose "
        "percentile histogram "
        "limit "
        "limite threshold alarm range battery bateria batterie batt temp temperature temperatura humidity "
        "wind "
        "dbfs dbm dbv dbu pa gain offset std sd laft lait ltm nc nr"
    ),
    "peak": _set("peak pk pico crete"),
    "max": _set("max maximum maximo maxima"),
    "eq": _set("eq equivalent equivalente neq"),
    "spot": _set("inst instant instantaneous current avg average mean medio media moyen promedio"),
}
_SPEEDS = {"F": _set("fast rapido rapida rapide"), "S": _set("slow lento lenta lent"), "I": _set("impulse")}
_WEIGHTINGS = {"a": "A", "c": "C", "z": "Z", "lin": "Z", "linear": "Z", "flat": "Z", "unweighted": "Z"}
_SYMBOL = re.compile(
    r"lp?(?P<weighting>[acz]|lin)?(?P<speed>[fsi])?(?P<statistic>eq|max|mx|min|mn|peak|pkmax|pk|e)?(?P<tail>[acztfsi])?"
)
_SUFFIXES = {
    "eq": "eq",
    "max": "max",
    "mx": "max",
    "peak": "peak",
    "pk": "peak",
    "pkmax": "peak",
    None: "spot",
}
_PERCENTILE = re.compile(r"\bl[acz]?[fs]?\s?(0?[15]|10|50|9\d)([.,]\d+)?(?![\d.,]|\s?(k|hz|s\b|m|h\b))|%")
_HERTZ = re.compile(r"(\d+(?:[.,]\d+)?\s?k?)\s?hz")
_LAST_NUMBER = re.compile(r"(?<![\d:/.,-])(\d+(?:[.,]\d+)?k?)[\s(\[]*(?:db\W*[acz]?\W*)?$")


@dataclass(frozen=True)
class Heading:
    """The quantity that a heading names. None means that it does not say."""

    is_level: bool = False
    is_value: bool = False  # "Value" or "Reading": a level only if nothing better is at hand
    statistic: str | None = None  # "eq", "spot", "max", "peak" or "other"
    weighting: str | None = None
    speed: str | None = None  # "F", "S" or "I"
    band_hz: float | None = None
    fraction: str | None = None  # "1/1" or "1/3"
    per_row: bool = False  # NTi's suffix _dt
    running: bool = False
    strange: int = 0  # how many of its words mean nothing to us

    def completed_by(self, above: "Heading") -> "Heading":
        """This heading, with what it leaves open taken from the cell above it."""
        if above.strange and not (above.statistic and above.is_level):
            return self
        open_points = {name: getattr(self, name) or value for name, value in vars(above).items()}
        return replace(Heading(**open_points), strange=self.strange)


def words(heading: str) -> list[str]:
    """The words of a heading, without case, accents, digits or signs."""
    return re.findall(r"[^\W\d_]+", text.fold(_parted(heading)))


def _parted(heading: str) -> str:
    """A heading with a space wherever two words were run together, as in NoiseLevel."""
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z]{2})", " ", heading[:200])


def says(heading: str, vocabulary: frozenset[str]) -> bool:
    """Whether a heading has one of these words."""
    return not vocabulary.isdisjoint(words(heading))


def band_of(label: str) -> float | None:
    """The band that a label such as "31,5", "1k" or "63 Hz" names."""
    try:
        return bands.nominal_hz(text.to_frequency(label) or 0)
    except ValueError:
        return None


def has_bands(cells: Sequence[str]) -> bool:
    """Whether a row or column names three bands in order, a third or an octave apart."""
    places = [bands.THIRDS_HZ.index(hz) for cell in cells if (hz := parse(cell).band_hz)]
    steps = {(b - a, c - b) for a, b, c in zip(places, places[1:], places[2:], strict=False)}
    # Among the lines of an FFT, or levels such as "31.5 dB", a few can fall on bands by chance.
    numbers = sum(bool(text.to_frequency(cell)) or text.to_level(cell) is not None for cell in cells)
    return len(places) >= 0.8 * numbers and not steps.isdisjoint({(1, 1), (3, 3), (-1, -1), (-3, -3)})


@functools.lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    """The meaning of one cell, such as "LAeq_dt", "1/3 LZeq 31,5", " LEQ dB -A " or "Nível máximo"."""
    spelled = text.fold(_parted(heading)).replace("dbdb", "db")
    spelled = re.sub(r"(?<=\d)[., ](?=\d{3}\s?hz)", "", spelled)  # 1.000 Hz
    spelled = re.sub(r"(?<=\d)_(?=\d(?!\d))", ".", spelled).replace("_", " ")
    spelled = re.sub(r"(\d)k(\d\d?)\b", r"\1.\2k", spelled)  # 1k25
    spelled = re.sub(r"\b(l[acz]?[fs]?)[ ,.-](?=eq|max|min|peak|[acz]eq)", r"\1", spelled)
    fraction = re.search(r"\b1/[13]\b", spelled)
    spelled = re.sub(r"\b1/[13]\b", " ", spelled)
    meaning = _from_words(
        re.findall(r"[^\W\d_]+", _HERTZ.sub(" ", re.sub(r"(?<=\d)(k|\s?min)\b", "", spelled)))
    )
    in_hertz = _HERTZ.findall(spelled)
    last_number = _LAST_NUMBER.search(spelled)
    band_hz = band_of(in_hertz[0]) if in_hertz else band_of(last_number[1]) if last_number else None
    is_part = bool(in_hertz) and (len(in_hertz) > 1 or band_hz is None or re.search(r"\d\s?-\s?\d", spelled))
    if is_part or (_PERCENTILE.search(spelled) and not fraction):
        return replace(meaning, statistic="other", band_hz=band_hz if in_hertz else None)
    is_gliding = bool(re.search(r"eq\d+['\"′]", spelled))  # NTi's LAeq5" and LAeq15'
    return replace(
        meaning,
        band_hz=band_hz,
        fraction=fraction[0] if fraction else None,
        running=meaning.running or is_gliding,
    )


def _from_words(parts: list[str]) -> Heading:
    statistics, weightings, speeds, strange = [], [], [], 0
    is_level = False
    for place, word in enumerate(parts):
        is_article = word in ("la", "las", "le", "les") and (
            place > 0 or parts[1:2] not in ([], ["db"], ["s"])
        )
        if word in _WEIGHTINGS:
            weightings.append(_WEIGHTINGS[word])
        elif named := [name for name, vocabulary in _STATISTICS.items() if word in vocabulary]:
            statistics += named
        elif named := [name for name, vocabulary in _SPEEDS.items() if word in vocabulary]:
            speeds += named
        elif unit := re.fullmatch(r"(?:db|spl)([acz]|lin|spl)", word):
            is_level = True
            weightings += [_WEIGHTINGS[unit[1]]] if unit[1] != "spl" else []
        elif not is_article and (symbol := _symbol(word)):
            is_level = True
            statistics.append(symbol[0])
            weightings.insert(0, symbol[1])
            speeds.append(symbol[2])
        else:
            is_level |= word in _LEVEL
            strange += word != "dt" and word not in _LEVEL | _VALUE | _NEUTRAL | _RUNNING
    if statistics.count("eq") > 1 and len(set(filter(None, weightings))) > 1:
        statistics.append("other")  # a difference, such as LCeq-LAeq
    return Heading(
        is_level=is_level,
        is_value=not _VALUE.isdisjoint(parts),
        statistic=next((name for name in _STATISTICS if name in statistics), None),
        weighting=next(filter(None, weightings), None),
        speed=next(filter(None, speeds), None),
        per_row="dt" in parts,
        running=not _RUNNING.isdisjoint(parts),
        strange=strange,
    )


def _symbol(word: str) -> tuple[str, str, str] | None:
    """The statistic, weighting and speed in a symbol such as LASmax, LeqA or LAeqI."""
    symbol = _SYMBOL.fullmatch(word)
    if symbol is None or (symbol["tail"] and not symbol["statistic"]):
        return None
    tail = symbol["tail"] or ""
    statistic = _SUFFIXES.get(symbol["statistic"], "other")
    speed = (symbol["speed"] or (tail if tail in "fsi" else "")).upper()
    weighting = _WEIGHTINGS.get(symbol["weighting"] or tail, "")
    return "other" if speed == "I" else statistic, weighting, speed
