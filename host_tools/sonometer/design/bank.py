"""The multirate bank: one half-band decimator, and three resonators for each band.

Each band is fitted as the microphone's signal really reaches it: through the C weighting, whose curve the
band undoes, and through its decimators. A Butterworth shape would do for the mask, but its neighbours'
outputs sum to ±0.65 dB. Fitting the shape brings that to a fraction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from sonometer.conformance import limits
from sonometer.design import search
from sonometer.design.response import DesignError, Floats, gain
from sonometer_core import bands, filters
from sonometer_core.filters import RATE_HZ

LAST_STAGE = 7  # a block of the `fixed` engine halves no further
# From a stage to each resonator's output. More gain means less rounding noise, but the first stages have the
# most samples in their sums of squares.
STAGE_GAINS = (3, 4, 5, 5, 5, 5, 5, 5)
SETTLED_DB = 40

# The table's own limits, which leave room for rounding noise inside those of class 1.
MASK_MARGIN_DB = 0.2
BANDWIDTH_DB = 0.05
SUMMATION_DB = 0.3

_HIGHEST_CENTRE = (
    0.28  # of a stage's rate. Any higher, and the decimator before it would not keep aliases out
)
_STEPS = 32  # points in each band's width
_CHECKED_HZ = np.union1d(np.geomspace(1, RATE_HZ / 2, 6000), np.linspace(1, RATE_HZ / 2, 6000))[:-1]


@dataclass(frozen=True)
class Band:
    """A row of the table. `gain` is the squared gain at mid-band, which the meter divides by."""

    nominal_hz: float
    stage: int
    settle: int
    gain: float
    resonators: tuple[int, ...]


def half_band_gain(all_passes: Sequence[int] | Floats, share_of_rate: ArrayLike) -> Floats:
    """The decimator's gain, at frequencies given as shares of the rate that goes into it."""
    late, early = (gain(branch, share_of_rate, 0.5) for branch in filters.half_band(list(all_passes)))
    return np.abs(late + np.exp(-2j * np.pi * np.asarray(share_of_rate)) * early) / 2


def design_half_band() -> tuple[int, ...]:
    """The decimator that lets the least alias into the bands below it."""
    kept = np.linspace(0, 0.1475, 150)
    # What folds into the very next stage is near its bands, where the mask asks 10 dB less.
    weights = np.where(kept < 0.08, 1e4, 3e3)

    def errors(all_passes: Floats) -> Floats:
        return (weights * half_band_gain(all_passes, 0.5 - kept)) ** 3

    return search.best_integers(errors, search.fit(errors, [80, 312, 720]), reach=4, together=3)


@dataclass(frozen=True)
class Bank:
    """What all the bands of one bandwidth have in common."""

    bandwidth: str
    c_sections: "Sequence[filters.Section]"
    half_band: tuple[int, ...]

    def design(self) -> list[Band]:
        """Every band, lowest first, checked against its limits."""
        return self.check([self._design_band(hz) for hz in bands.MEASURED_HZ[self.bandwidth]])

    def power(self, band: Band, hz: Floats) -> Floats:
        """The share of a tone's power that a band reads, aliases included."""
        resonators = gain(filters.band_pass(band.resonators), hz, RATE_HZ / 2**band.stage)
        return self._feed(band.stage, hz) * np.abs(resonators) ** 2 / band.gain

    def check(self, designed: list[Band]) -> list[Band]:
        """Refuse a bank that is not well inside the limits of IEC 61260-1 class 1, up to 24 kHz."""
        powers = [self.power(band, _CHECKED_HZ) for band in designed]
        width = 2 * math.log(limits.edge_ratio(self.bandwidth))
        for band, power in zip(designed, powers, strict=True):
            least_db, most_db = limits.band_mask(
                _CHECKED_HZ / bands.exact_hz(band.nominal_hz), self.bandwidth
            )
            attenuation_db = -10 * np.log10(power + 1e-30)
            margin_db = np.minimum(attenuation_db - least_db, most_db - attenuation_db).min()
            if margin_db < MASK_MARGIN_DB:
                raise DesignError(f"the {band.nominal_hz:g} Hz band clears its mask by {margin_db:.2f} dB")
            excess_db = 10 * math.log10(np.trapezoid(power, np.log(_CHECKED_HZ)) / width)
            if abs(excess_db) > BANDWIDTH_DB:
                raise DesignError(f"the {band.nominal_hz:g} Hz band's bandwidth is off by {excess_db:.2f} dB")
        within = (designed[0].nominal_hz <= _CHECKED_HZ) & (designed[-1].nominal_hz >= _CHECKED_HZ)
        ripple_db = np.abs(10 * np.log10(np.sum(powers, axis=0)[within])).max()
        if ripple_db > SUMMATION_DB:
            raise DesignError(f"the {self.bandwidth} bands' outputs sum to within only {ripple_db:.2f} dB")
        return designed

    def _feed(self, stage: int, hz: Floats) -> Floats:
        """The squared gain from a flat microphone to a stage."""
        amplitude = np.abs(gain(self.c_sections, hz))
        for earlier in range(stage):
            amplitude = amplitude * half_band_gain(self.half_band, hz * 2**earlier / RATE_HZ)
        return amplitude**2

    def _design_band(self, nominal_hz: float) -> Band:
        centre_hz = bands.exact_hz(nominal_hz)
        stage = min(LAST_STAGE, math.floor(math.log2(_HIGHEST_CENTRE * RATE_HZ / centre_hz)))
        poles = np.reshape(self._fit_poles(centre_hz, stage), (3, 2))
        poles = poles[
            np.argsort(poles[:, 1])[::-1]
        ]  # the broadest first, so that no resonator's output peaks
        resonators = _with_gains(poles.tolist(), STAGE_GAINS[stage])

        slowest_db_per_sample = -10 * math.log10(-poles[:, 1].min() / filters.BANK_ONE) / 2**stage
        settle = math.ceil(SETTLED_DB / slowest_db_per_sample / filters.SETTLE_SAMPLES)
        centre_gain = self.power(Band(nominal_hz, stage, settle, 1, resonators), np.array([centre_hz]))[0]
        return Band(nominal_hz, stage, settle, round(float(centre_gain), 3), resonators)

    def _fit_poles(self, centre_hz: float, stage: int) -> tuple[int, ...]:
        """(a1, a2) of each resonator, so that the band and its like on either side sum to a flat response."""
        rate_hz = RATE_HZ / 2**stage
        edge = limits.edge_ratio(self.bandwidth)
        near = edge ** np.linspace(-3, 3, 3 * _STEPS + 1)
        skirts = np.array([ratio for ratio in limits.breakpoints(self.bandwidth) if ratio < 0.99 / edge])
        hz = centre_hz * np.concatenate([near, skirts])
        feed = self._feed(stage, hz)
        skirts_db = limits.band_mask(skirts, self.bandwidth)[0] + 2

        def errors(poles: Floats) -> Floats:
            resonators = np.insert(poles, [0, 2, 4], filters.BANK_ONE).tolist()
            power = feed * np.abs(gain(filters.band_pass(resonators), hz, rate_hz)) ** 2
            power /= power[len(near) // 2]
            level_db = 10 * np.log10(power + 1e-30)
            own, above = slice(_STEPS, 2 * _STEPS + 1), slice(2 * _STEPS, len(near))
            summed_db = 10 * np.log10(power[: _STEPS + 1] + power[own] + power[above])
            excess_db = 10 * np.log10(power[: len(near)].sum() / _STEPS)
            tilt_db = level_db[_STEPS] - level_db[2 * _STEPS]
            short_db = np.maximum(level_db[len(near) :] + skirts_db, 0)
            return np.concatenate([summed_db, [10 * excess_db, tilt_db], short_db])

        edges_hz = [centre_hz / edge, centre_hz * edge]
        _, butterworth, _ = signal.butter(3, edges_hz, "bandpass", fs=rate_hz, output="zpk")
        start = [
            filters.BANK_ONE * a for p in butterworth if p.imag > 0 for a in (2 * p.real, -(abs(p) ** 2))
        ]
        return search.best_integers(errors, search.fit(errors, start))


def _with_gains(poles: list[list[int]], most: float) -> tuple[int, ...]:
    """Give each resonator the gain that makes the response up to there peak at `most`."""
    hz = np.linspace(0, RATE_HZ / 2, 4000)
    resonators: list[int] = []
    for a1, a2 in poles:
        peak = np.abs(gain(filters.band_pass([*resonators, 1, a1, a2]), hz)).max()
        resonators += [math.floor(most / peak), a1, a2]
    return tuple(resonators)
