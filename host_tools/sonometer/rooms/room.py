"""What a room file says. Each field is the key of the same name; empty or None means not stated."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from sonometer.readers.options import SourceOptions

Method = Literal["simplified", "detailed"]

# A date and time, a time of day, or seconds from the beginning of the point's file.
Moment = dt.datetime | dt.time | float


@dataclass(frozen=True, kw_only=True)
class Device:
    """A piece of equipment and its certificate."""

    make: str = ""
    model: str = ""
    serial: str = ""
    class_: int | None = None  # the key is `class`
    standard: str = ""
    certificate: str = ""
    certificate_date: dt.date | None = None
    laboratory: str = ""
    accredited: bool | None = None
    tests: tuple[str, ...] = ()  # which of Annex B's the certificate covers


@dataclass(frozen=True, kw_only=True)
class Meter(Device):
    """The sound level meter: the table `[instrument]`."""

    type: int | None = None  # of an old meter to IEC 60651 and IEC 60804, in place of a class
    uncertainty_db: float | None = None  # the standard uncertainty, from the certificate
    noise_floor_db: float | None = None
    noise_floor_bands: Mapping[float, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class FieldCalibration:
    """What the meter read on the calibrator, once adjusted before the series, and again after it."""

    before_db: float | None = None
    after_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class Exclusion:
    """A stretch that the user discards, written [from, to] or [from, to, "reason"]."""

    start: Moment
    end: Moment
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Point:
    """One measurement: part of a file, or values read off a meter."""

    name: str
    description: str = ""
    position: tuple[float, ...] = ()  # metres from a corner: along the length, along the width, height
    file: tuple[Path, ...] = ()  # several where a meter splits one measurement; absolute once loaded
    options: SourceOptions = field(default_factory=SourceOptions)  # each is a key of the point
    start: Moment | None = None
    end: Moment | None = None
    recorded: Moment | None = None  # when a file that has no dates of its own begins
    exclude: tuple[Exclusion, ...] = ()
    duration_s: float | None = None
    LAeq: float | None = None
    LASmax: float | None = None
    LCeq: float | None = None
    bands: Mapping[float, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Residual:
    """The sound that remains with the source under study off."""

    description: str = ""
    similar_room: bool = False
    points: tuple[Point, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Correction:
    """What is added to the measured levels to stand for another condition of the room (§7.5.2)."""

    reason: str
    level_db: float  # for LAeq, LASmax and each octave that `bands` does not name
    bands: Mapping[float, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Weather:
    """The conditions while measuring."""

    description: str = ""
    adverse: bool | None = None
    temperature_c: float | None = None
    humidity_percent: float | None = None
    wind_m_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Author:
    """Who answers for the report."""

    name: str = ""
    registration: str = ""
    company: str = ""


@dataclass(frozen=True, kw_only=True)
class Room:
    """A room and how it was measured."""

    use: str
    method: Method | None = None
    title: str = ""
    building_source: bool = False

    area_m2: float | None = None
    volume_m3: float | None = None
    length_m: float | None = None
    width_m: float | None = None
    height_m: float | None = None

    purpose: str = ""
    client: str = ""
    report_number: str = ""
    place: str = ""
    date: dt.date | None = None
    timezone: str | None = None
    description: str = ""
    furnishing: str = ""
    people: str = ""
    occupied: bool | None = None
    sources: str = ""
    cycle_s: float | None = None
    clearances_kept: bool | None = None
    notes: str = ""

    author: Author = Author()
    instrument: Meter = field(default_factory=Meter)
    filters: Device = Device()
    microphone: Device = Device()
    calibrator: Device = Device()
    calibration: FieldCalibration = FieldCalibration()
    weather: Weather = Weather()
    correction: Correction | None = None
    points: tuple[Point, ...] = ()
    residual: Residual | None = None

    path: Path | None = field(default=None, compare=False)  # where it was loaded from; not a key

    @property
    def known_area_m2(self) -> float | None:
        """The area as stated, or else from the dimensions."""
        return self.area_m2 or (self.length_m * self.width_m if self.length_m and self.width_m else None)

    @property
    def known_volume_m3(self) -> float | None:
        """The volume as stated, or else from the area and the height."""
        area_m2 = self.known_area_m2
        return self.volume_m3 or (area_m2 * self.height_m if area_m2 and self.height_m else None)
