"""The host engine: the node's chain in floating point, at any sample rate.

A and C weighting, then F and S averaging; beside them a bank of band filters that halves the rate each
octave. The weightings have poles close to 1 and need double precision. No band is narrow against its own
rate, so single precision serves the bank.
"""

import functools
import math
from typing import Self

import numpy as np
from threadpoolctl import ThreadpoolController

from sonometer.audio import filters
from sonometer.audio.reading import Reading
from sonometer.audio.recursion import FilterGroup, Signal
from sonometer.design.response import Floats
from sonometer_core import decibels, weighting
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.filters import CLIP_LEVEL

_LOWEST_RATE_HZ = 1000  # halving further would save nothing, and delay the lowest bands
_STEP_S = 0.0005  # F and S are followed in these steps, in which F falls 0.02 dB
_SILENCE = 1e-25  # a mean square under this is the filters' own rounding: 32-bit samples stop at 1e-20


def measurable_hz(bands: str, rate_hz: float) -> tuple[float, ...]:
    """The bands that a sample rate holds."""
    return tuple(
        hz for hz in MEASURED_HZ[bands] if filters.upper_edge_hz(hz, bands) <= filters.USABLE_SHARE * rate_hz
    )


class HostMeter:
    """Measures a signal stretch by stretch, with the same methods as `FirmwareMeter`."""

    def __init__(self, bands: str, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.bands_hz = measurable_hz(bands, rate_hz)
        self._weightings = FilterGroup(
            [filters.weighting_filter(curve, rate_hz) for curve in "AC"], np.float64
        )
        self._bank = _Stage(self.bands_hz, bands, rate_hz)
        self._blas = ThreadpoolController()
        self.restart()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        """There is nothing to close."""

    def restart(self) -> None:
        """Begin again from silence."""
        self._weightings.reset()
        self._bank.reset()
        self._slow = _TimeWeighting(weighting.SLOW_S * self.rate_hz)
        self._fast = _TimeWeighting(weighting.FAST_S * self.rate_hz)
        self._offset: float | None = None

    def measure(self, samples: Floats) -> Reading:
        """The reading over one or more samples, with full scale 1.0."""
        seconds = (samples[start : start + self.rate_hz] for start in range(0, len(samples), self.rate_hz))
        with self._blas.limit(
            limits=1
        ):  # the products are small: more threads would only wait for each other
            return functools.reduce(Reading.followed_by, map(self._measure_second, seconds))

    def _measure_second(self, samples: Floats) -> Reading:
        if self._offset is None:
            self._offset = _starting_offset(samples[: self.rate_hz // 4])
        centred = samples - self._offset
        a_weighted, c_weighted = self._weightings.run(centred)
        starts = np.arange(0, len(samples), round(_STEP_S * self.rate_hz))
        lengths = np.diff(starts, append=len(samples))
        a_sums = np.add.reduceat(a_weighted**2, starts)
        band_sums = self._bank.square_sums(centred)
        return Reading(
            samples=len(samples),
            LAeq=_level(a_sums.sum() / len(samples)),
            LCeq=_level(_square_sum(c_weighted) / len(samples)),
            LASmax=_level(self._slow.follow(a_sums, lengths)),
            LAFmax=_level(self._fast.follow(a_sums, lengths)),
            LCpeak=_level(_peak(c_weighted) ** 2),
            LAS=_level(self._slow.mean_square),
            LAF=_level(self._fast.mean_square),
            bands={hz: _level(band_sums[hz] / len(samples)) for hz in self.bands_hz},
            overload=_peak(samples) >= CLIP_LEVEL,
        )


class _Stage:
    """The bands that need this sample rate, and a stage at half the rate for the others."""

    def __init__(self, bands_hz: tuple[float, ...], bandwidth: str, rate_hz: float) -> None:
        clean_hz = filters.CLEAN_SHARE * rate_hz / 2 if rate_hz / 2 >= _LOWEST_RATE_HZ else 0
        lower_hz = tuple(hz for hz in bands_hz if filters.upper_edge_hz(hz, bandwidth) <= clean_hz)
        self._bands_hz = bands_hz[len(lower_hz) :]
        self._next = _Stage(lower_hz, bandwidth, rate_hz / 2) if lower_hz else None
        band_passes = [filters.band_pass(hz, bandwidth, rate_hz) for hz in self._bands_hz]
        self._filters = FilterGroup([*band_passes, filters.anti_alias()], np.float32)
        self._skip = 0  # 1 when the next stage does not take the next sample

    def reset(self) -> None:
        self._filters.reset()
        self._skip = 0
        if self._next:
            self._next.reset()

    def square_sums(self, samples: Signal) -> dict[float, float]:
        """The sum of squares in each band of this stage and the later ones, as if all ran at this rate."""
        *in_bands, low = self._filters.run(samples)
        sums = {hz: _square_sum(output) for hz, output in zip(self._bands_hz, in_bands, strict=True)}
        if self._next:
            sums |= {hz: 2 * total for hz, total in self._next.square_sums(low[self._skip :: 2]).items()}
            self._skip = (self._skip + len(samples)) % 2
        return sums


class _TimeWeighting:
    """An exponential average of the squared signal, which starts from zero as a meter's does."""

    def __init__(self, time_constant_samples: float) -> None:
        self._time_constant_samples = time_constant_samples
        self.mean_square = 0.0

    def follow(self, square_sums: Floats, lengths: np.ndarray) -> float:
        """Take in steps of the given lengths, and return the highest value reached.

        Undoing the decay turns the recursion into a running sum. That is safe for a few time constants.
        """
        steps = lengths / self._time_constant_samples
        growth = np.exp(np.cumsum(steps))
        added = square_sums / lengths * -np.expm1(-steps)
        mean_squares = (self.mean_square + np.cumsum(added * growth)) / growth
        self.mean_square = float(mean_squares[-1])
        return float(mean_squares.max())


def _starting_offset(samples: Floats) -> float:
    """The recorder's DC offset. Every filter blocks it, but would ring if it began with a step.

    The window keeps a low tone from passing for an offset.
    """
    return float(np.average(samples, weights=np.hanning(len(samples) + 2)[1:-1] ** 2))


def _square_sum(signal: Signal) -> float:
    return float(signal @ signal)


def _peak(signal: Signal) -> float:
    return float(max(signal.max(), -signal.min()))


def _level(mean_square: float) -> float:
    return decibels.to_level(mean_square) if mean_square > _SILENCE else -math.inf
