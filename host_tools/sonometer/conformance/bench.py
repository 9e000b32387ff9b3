"""The test bench: an engine, the signals that are played into it, and the shape of a check."""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import numpy as np

from sonometer.audio.engine import HostMeter
from sonometer.audio.measurement import open_meter
from sonometer.audio.reading import Reading
from sonometer.conformance.limits import Limits
from sonometer.design.response import Floats
from sonometer.runtimes.meter import FirmwareMeter
from sonometer_core.filters import RATE_HZ

CHIP_FLOATS = "ulab float32"  # the ulab engine on CPython, in a chip's precision
BANDWIDTHS = ("octave", "third")
BLOCK_S = 0.04  # whole blocks of either of the node's engines
LOUD_DBFS = -1.0  # levels in dBFS are those of a sine's peak
SINE_DB = 10 * math.log10(0.5)  # the mean square of a full-scale sine

_Item = TypeVar("_Item")


class Point(NamedTuple):
    """One measured value and its limits. `x` and `curve` place it in a plot."""

    case: str
    value: float
    limits: Limits
    x: float = math.nan
    curve: str = ""

    @property
    def margin(self) -> float:
        """The distance to the nearer limit: negative outside them."""
        return self.limits.margin(self.value)


@dataclass(frozen=True)
class Check:
    """A row of the conformance table."""

    name: str
    title: str
    limit: str
    measure: Callable[["Bench"], Iterable[Point]]


class Bench:
    """One engine under test. `thorough` picks the full grids. Only the host engine takes other rates."""

    def __init__(
        self, engine: str, *, thorough: bool = False, rate_hz: int = RATE_HZ, xl2_folder: Path | None = None
    ) -> None:
        self.engine, self.thorough, self.rate_hz, self.xl2_folder = engine, thorough, rate_hz, xl2_folder
        self._meters: dict[str, HostMeter | FirmwareMeter] = {}
        self._tones: dict[tuple[str, float, float, float], Reading] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._stack.close()

    def grid(self, thin: Iterable[_Item], full: Iterable[_Item]) -> list[_Item]:
        """The cases to run."""
        return list(full if self.thorough else thin)

    def meter(self, bandwidth: str = "octave") -> HostMeter | FirmwareMeter:
        """A meter that has heard nothing yet."""
        if bandwidth in self._meters:
            self._meters[bandwidth].restart()
        else:
            self._meters[bandwidth] = (
                FirmwareMeter("cpython", bandwidth, engine="ulab")
                if self.engine == CHIP_FLOATS
                else open_meter(self.engine, bandwidth, self.rate_hz)
            )
            self._stack.push(self._meters[bandwidth])
        return self._meters[bandwidth]

    def play(self, *parts: Floats, bandwidth: str = "octave") -> list[Reading]:
        """The reading over each part, played one after another into a new meter.

        Every engine hears 24-bit samples.
        """
        meter = self.meter(bandwidth)
        return [meter.measure(np.clip(np.rint(part * 2**23), -(2**23), 2**23 - 1) / 2**23) for part in parts]

    def samples(self, duration_s: float) -> int:
        """How many samples last this long."""
        return round(duration_s * self.rate_hz)

    def silence(self, duration_s: float) -> Floats:
        """Zeros."""
        return np.zeros(self.samples(duration_s))

    def sine(self, hz: float, duration_s: float, level_dbfs: float = LOUD_DBFS) -> Floats:
        """A sine that starts at zero."""
        return 10 ** (level_dbfs / 20) * np.sin(
            2 * np.pi * hz / self.rate_hz * np.arange(self.samples(duration_s))
        )

    def noise(self, duration_s: float, seed: int = 0) -> Floats:
        """White noise that spans full scale."""
        return np.random.default_rng(seed).uniform(-1, 1, self.samples(duration_s))

    def tone(
        self,
        hz: float,
        level_dbfs: float = LOUD_DBFS,
        bandwidth: str = "octave",
        *,
        heard_hz: float | None = None,
    ) -> Reading:
        """The reading of a steady tone once the filters have settled, relative to the tone's true level.

        `heard_hz` is where its alias falls, if that is what is to be measured: low bands are slow.
        """
        heard_hz = heard_hz or hz
        key = (bandwidth, hz, level_dbfs, heard_hz)
        if key not in self._tones:
            settling_s = BLOCK_S * min(max(math.ceil(800 / heard_hz), 4), 20)
            signal = self.sine(hz, settling_s + self._whole_cycles_s(heard_hz), level_dbfs)
            fade = self.samples(2 * BLOCK_S)
            signal[:fade] *= np.sin(np.pi / 2 * np.arange(fade) / fade) ** 4
            _, reading = self.play(*np.split(signal, [self.samples(settling_s)]), bandwidth=bandwidth)
            self._tones[key] = reading.raised_by(-level_dbfs - SINE_DB)
        return self._tones[key]

    def _whole_cycles_s(self, hz: float) -> float:
        """The fewest blocks over which a part cycle moves a tone's mean square by under 0.01 dB."""
        beat_hz = min(hz, self.rate_hz / 2 - hz)  # just under half the rate, samples swell and fade
        for blocks in range(2, 50):
            angle = 2 * math.pi * beat_hz * blocks * BLOCK_S
            if abs(math.sin(angle)) < 0.002 * angle:
                break
        return blocks * BLOCK_S


def levels_of(reading: Reading) -> dict[str, float]:
    """Every level of a reading, by name."""
    return reading.levels() | {f"{hz:g} Hz band": level_db for hz, level_db in reading.bands.items()}
