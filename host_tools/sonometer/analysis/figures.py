"""What a summary is asked for, and what it gives. None means that something was not measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sonometer.analysis.events import Event
from sonometer.analysis.periods import DayParts, Period
from sonometer_core import nc

PERCENTS = (10, 50, 90)


@dataclass(frozen=True)
class Reference:
    """A level to count the time above. A room's use also has a limit, which is its reference plus 5 dB."""

    level_db: float
    limit_db: float | None = None
    use: str | None = None
    nc: int | None = None


@dataclass(frozen=True)
class Request:
    """How to summarise. `start` and `end` are local unless they have an offset."""

    period: Period | None = None
    day_parts: DayParts = field(default_factory=DayParts)
    start: datetime | None = None
    end: datetime | None = None
    timezone: str | None = None
    reference: Reference | None = None
    events: int = 5
    drop_overloaded: bool = False


@dataclass(frozen=True)
class Figures:
    """The levels of one stretch of time."""

    start: datetime | None
    end: datetime | None
    duration_s: float | None  # what was measured, without gaps and excluded rows
    coverage: float | None  # its share of the time from start to end
    levels_db: Mapping[str, float]  # LAeq, LCeq and the maxima, as far as they were measured
    percentiles_db: Mapping[float, float]
    parts_db: Sequence[float | None]  # day, evening, night
    parts_s: Sequence[float]
    rating_db: float | None  # Lden, or Ldn where there is no evening
    bands_db: Mapping[float, float]
    octaves_db: Mapping[float, float]
    nc: nc.Rating | None
    tones_db: Mapping[float, float] | None  # the prominence of each tonal third; None without thirds
    above_reference_s: float | None
    above_limit_s: float | None
    overload_s: float
    near_floor_s: float | None  # None where the floor is not known


@dataclass(frozen=True)
class Summary:
    """All that is said of one series."""

    name: str
    request: Request
    timezone: str | None  # None: times are as the source's own clock gave them
    bandwidth: str | None
    total: Figures
    periods: Sequence[Figures]
    events: Sequence[Event]
    percentiles_of: str | None
    rows: int
    excluded_s: float
    undated_s: float
    floor_db: float | None
    notes: Sequence[str]

    @property
    def rating_name(self) -> str:
        """What `Figures.rating_db` is."""
        return "Lden" if all(self.request.day_parts.lengths_us) else "Ldn"
