"""What any engine reads over a stretch of samples, and how stretches add up."""

from collections.abc import Mapping
from dataclasses import dataclass

from sonometer_core import decibels

DESCRIPTORS = ("LAeq", "LASmax", "LAFmax", "LCeq", "LCpeak")


@dataclass(frozen=True)
class Reading:
    """Levels in dB, minus infinity for digital silence. An engine's are relative to a sample value of 1.0.

    `LAS` and `LAF` are the time-weighted levels at the end of the stretch. `bands` is unweighted, by
    nominal hertz, and lacks any band that the sample rate cannot hold.
    """

    samples: int
    LAeq: float
    LCeq: float
    LASmax: float
    LAFmax: float
    LCpeak: float
    LAS: float
    LAF: float
    bands: Mapping[float, float]
    overload: bool

    def levels(self) -> dict[str, float]:
        """The broadband descriptors by name."""
        return {name: getattr(self, name) for name in DESCRIPTORS}

    def raised_by(self, gain_db: float) -> "Reading":
        """Every level moved by the same amount, such as the full-scale level."""
        return Reading(
            samples=self.samples,
            **{name: getattr(self, name) + gain_db for name in (*DESCRIPTORS, "LAS", "LAF")},
            bands={hz: level_db + gain_db for hz, level_db in self.bands.items()},
            overload=self.overload,
        )

    def followed_by(self, later: "Reading") -> "Reading":
        """The reading over this stretch and the next together."""

        def mean(first_db: float, second_db: float) -> float:
            return decibels.energy_mean((first_db, second_db), (self.samples, later.samples))

        return Reading(
            samples=self.samples + later.samples,
            LAeq=mean(self.LAeq, later.LAeq),
            LCeq=mean(self.LCeq, later.LCeq),
            LASmax=max(self.LASmax, later.LASmax),
            LAFmax=max(self.LAFmax, later.LAFmax),
            LCpeak=max(self.LCpeak, later.LCpeak),
            LAS=later.LAS,
            LAF=later.LAF,
            bands={hz: mean(level_db, later.bands[hz]) for hz, level_db in self.bands.items()},
            overload=self.overload or later.overload,
        )
