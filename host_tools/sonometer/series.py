"""Levels over time, in the one shape that archives, recordings and other meters' logs all take.

Rows come in polars frames, a batch at a time, so that a year needs no more memory than a day.

| Column | Type | Meaning |
|---|---|---|
| `start` | Datetime("us") | When the row begins: in UTC where the instant is known, naive where the source gives only a wall clock, null where there is no date |
| `duration_s` | Float64 | The time that the row stands for |
| `coverage` | Float32 | The share of that time that was measured, 0 to 1. Energy means weigh a row by `duration_s * coverage` |
| `LAeq` | Float32 | Null where not measured, as every level is |
| `LASmax`, `LAFmax`, `LCeq`, `LCpeak` | Float32 | Present as `Series.levels` lists them |
| `LZeq_63`, ... | Float32 | Unweighted band levels, present as `Series.bands_hz` lists them |
| `overload` | Boolean | The input clipped, so the levels are lower bounds |
| `excluded` | Boolean | The source says not to use the row: marked so, paused, calibrating or faulty |

A source may add columns of its own, such as a node's `boot` and `uptime_s`.
"""  # noqa: E501

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal

from sonometer_core import bands

if TYPE_CHECKING:  # commands that only talk to a node need no polars
    import polars as pl

BROADBAND = ("LAeq", "LASmax", "LAFmax", "LCeq", "LCpeak")
MAXIMA = ("LASmax", "LAFmax", "LCpeak")

Bandwidth = Literal["octave", "third"]


def band_column(nominal_hz: float) -> str:
    """The name of the column that holds a band's unweighted level."""
    return f"LZeq_{bands.key(nominal_hz)}"


@dataclass(frozen=True)
class Calibration:
    """One use of a calibrator or a reference meter: an adjustment, or a check that changed nothing."""

    kind: Literal["adjustment", "check"]
    method: Literal["calibrator", "reference"]
    time: datetime | None
    reference_db: float
    reading_db: float  # before any adjustment


@dataclass(frozen=True)
class Instrument:
    """What a source says of the instrument behind it. Empty or None means that it does not say."""

    make: str = ""
    model: str = ""
    serial: str = ""
    is_node: bool = False
    microphone: str = ""
    calibration: Calibration | None = None  # the adjustment in force
    sensitivity_tolerance_db: float | None = None
    floor_db: float | None = None  # A-weighted self-noise
    floor_bands_db: Mapping[float, float] = field(default_factory=dict)  # unweighted, in the series' bands
    floor_is_measured: bool = False  # False: typical of the microphone's type


@dataclass(frozen=True)
class Series:
    """The rows of one instrument.

    `batches()` can be called any number of times. All its frames have the same columns; dated rows come
    oldest first, and undated ones after them. `notes` tell the user which columns were used, what was
    assumed and what was lost; a reader may add to them as it goes, so show them after a pass.

    Where a node's calibration, microphone or floor changed, the rows carry a UInt16 column `setup`, an index
    into `setups`; `instrument` is then the latest.
    """

    name: str
    batches: Callable[[], Iterator["pl.DataFrame"]]
    levels: tuple[str, ...] = ("LAeq",)
    bands_hz: tuple[float, ...] = ()
    bandwidth: Bandwidth | None = None
    timezone: str | None = None  # the local zone, if the source states it: an IANA name or "+01:00"
    instrument: Instrument = field(default_factory=Instrument)
    setups: tuple[Instrument, ...] = ()
    calibrations: tuple[Calibration, ...] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def mean_columns(self) -> list[str]:
        """The columns that hold equivalent levels: LAeq, which is always there, LCeq and the bands."""
        return ["LAeq", *(["LCeq"] if "LCeq" in self.levels else []), *map(band_column, self.bands_hz)]

    @property
    def maximum_columns(self) -> list[str]:
        """The columns that hold maxima."""
        return [name for name in MAXIMA if name in self.levels]
