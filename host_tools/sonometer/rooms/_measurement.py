"""One point's data, between reading it and judging the room."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from sonometer.rooms.results import History, Levels, Span
from sonometer.rooms.room import Point
from sonometer.series import Calibration, Instrument
from sonometer_core.uncertainty import Spread


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """What `PointResult` will show, and what only the rules need."""

    point: Point
    key: str  # what messages call it
    kind: Literal["typed", "node", "recording", "log"] = "typed"
    levels: Levels = field(default_factory=Levels)
    start: datetime | None = None
    end: datetime | None = None
    duration_s: float | None = None
    interval_s: float | None = None
    history: History | None = None
    dropped: tuple[Span, ...] = ()
    suggested: tuple[Span, ...] = ()
    notes: tuple[str, ...] = ()

    source: Instrument = field(default_factory=Instrument)
    calibrations: tuple[Calibration, ...] = ()
    spreads: Mapping[str | float, Spread] = field(default_factory=dict)  # by "LAeq" and by octave
    fft_tones: tuple[tuple[float, float], ...] = ()  # the third that holds each, and its frequency
    into_file_s: float = 0.0  # where it starts in a file without dates
    tail_db: float | None = None  # the LASmax that the tail of a dropped sound would have given
    straddling_s: float = 0.0  # left out, being part of long rows that cross the window's edge
    guessed_zone: str = ""
