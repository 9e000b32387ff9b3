"""What an evaluation finds. Levels are in dB and unrounded; None means not measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal

from sonometer.rooms.room import FieldCalibration, Method, Point, Room
from sonometer_core import nc
from sonometer_core.background import Subtraction
from sonometer_core.references import Use
from sonometer_core.verdict import Check

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Gravest first. "missing" is something that the standard wants stated and the room file does not state.
Severity = Literal["invalid", "nonconforming", "missing", "advice", "note"]
SEVERITIES: tuple[Severity, ...] = ("invalid", "nonconforming", "missing", "advice", "note")

Descriptor = Literal["LAeq", "LASmax", "NC"]


@dataclass(frozen=True)
class Finding:
    """A rule that was broken or could not be checked. `text` and `remedy` map "en" and "pt" to sentences."""

    code: str
    clause: str
    severity: Severity
    text: Mapping[str, str]
    remedy: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Levels:
    """The descriptors of a point or of a room. Bands are unweighted, and keyed by nominal hertz."""

    LAeq: float | None = None
    LASmax: float | None = None
    LCeq: float | None = None
    octaves_db: Mapping[float, float] = field(default_factory=dict)
    thirds_db: Mapping[float, float] = field(default_factory=dict)

    @property
    def rating(self) -> nc.Rating | None:
        """Both NC ratings and the deciding band, if every octave from 63 Hz to 8 kHz was measured."""
        return None if nc.missing_hz(self.octaves_db) else nc.rate(self.octaves_db)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """The expanded uncertainty U of each descriptor, and the instrument's part `a_db` in it."""

    a_db: float
    LAeq: float | None = None
    LASmax: float | None = None
    NC: float | None = None
    octaves_db: Mapping[float, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Floor:
    """An instrument's self-noise. The bands are those that were measured or stated, never estimates."""

    level_db: float | None  # A-weighted
    basis: Literal["measured", "stated", "presumed"]
    octaves_db: Mapping[float, float] = field(default_factory=dict)
    thirds_db: Mapping[float, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class InstrumentUsed:
    """One instrument behind the points: what its files say, completed by the room file."""

    make: str = ""
    model: str = ""
    serial: str = ""
    microphone: str = ""
    is_node: bool = False
    is_declared: bool = False  # the room file's [instrument] describes this one
    meter_class: int | None = None  # None if not certified; an old type 0 or 1 counts as class 1
    floor: Floor | None = None
    calibration: FieldCalibration = field(default_factory=FieldCalibration)
    calibration_is_logged: bool = False
    logged_calibration: FieldCalibration = field(default_factory=FieldCalibration)  # whether used or not
    field_calibrated: bool = False
    a_db: float = 0.0

    @property
    def floor_db(self) -> float | None:
        """The A-weighted self-noise, if it is known."""
        return self.floor.level_db if self.floor else None


@dataclass(frozen=True, kw_only=True)
class Span:
    """A stretch of a point, in seconds from the point's start."""

    start_s: float
    end_s: float
    kind: Literal["excluded", "overload", "flagged", "suggested"]  # flagged: by the source itself
    reason: str = ""  # the user's own words
    level_db: float | None = None  # the highest in it


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Every row of a point, used or not. NaN stands for a level that was not measured."""

    offset_s: "NDArray[np.float64]"
    duration_s: "NDArray[np.float64]"
    LAeq: "NDArray[np.float64]"
    LASmax: "NDArray[np.float64] | None"
    used: "NDArray[np.bool_]"


@dataclass(frozen=True, kw_only=True)
class PointResult:
    """One point as measured, before any correction. Times are local, and naive where no zone is known."""

    point: Point
    kind: Literal["typed", "node", "recording", "log"]
    levels: Levels
    U: Uncertainty
    instrument: InstrumentUsed
    start: datetime | None = None
    end: datetime | None = None
    duration_s: float | None = None  # what was integrated, after exclusions and gaps
    interval_s: float | None = None  # the length of a row
    history: History | None = None
    dropped: tuple[Span, ...] = ()
    suggested: tuple[Span, ...] = ()
    tones_hz: tuple[float, ...] = ()  # by Annex A, in this point's thirds
    notes: tuple[str, ...] = ()  # the reader's, in English

    @property
    def name(self) -> str:
        """The point's name in the room file."""
        return self.point.name


@dataclass(frozen=True, kw_only=True)
class Tone:
    """A tone by Annex A, by the FFT of a recording, or by both."""

    band_hz: float  # the third that holds it
    prominence_db: float | None  # over the higher neighbour, at its greatest; None if only the FFT finds it
    threshold_db: float
    in_room: bool  # in the room's own thirds, and not only at some points
    points: tuple[str, ...]
    fft_hz: float | None = None

    @property
    def hz(self) -> float:
        """The band's nominal frequency, or the FFT's for a tone that the bands miss."""
        return self.band_hz if self.prominence_db is not None or self.fft_hz is None else self.fft_hz


@dataclass(frozen=True, kw_only=True)
class Specific:
    """The sound of the source under study alone (§9.3): the measured total less the residual."""

    residual: Levels
    points: tuple[PointResult, ...]
    similar_room: bool
    LAeq: Subtraction | None
    octaves: Mapping[float, Subtraction]


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A room judged by ABNT NBR 10152."""

    room: Room
    use: Use
    method: Method
    verdict: str  # "adequate", "inadequate", "inconclusive" or "invalid"
    conforming: bool
    screening: bool  # some point was measured with an uncertified instrument
    measured: Levels
    levels: Levels  # what is judged: `measured` plus the room's correction, if it has one
    U: Uncertainty
    checks: Mapping[Descriptor, Check]  # all three, whether they count or not
    counted: tuple[Descriptor, ...]
    band_checks: Mapping[float, Check]
    floor: Floor | None  # the self-noise in `measured`
    tones: tuple[Tone, ...]
    tones_assessed: bool
    not_assessed_hz: tuple[float, ...]
    specific: Specific | None
    points: tuple[PointResult, ...]
    instruments: tuple[InstrumentUsed, ...]
    findings: tuple[Finding, ...]  # gravest first

    @property
    def meets_reference(self) -> bool:
        """Whether the room is adequate without the tolerance of 5, as design work asks."""
        return self.verdict == "adequate" and all(self.checks[name].meets_reference for name in self.counted)
