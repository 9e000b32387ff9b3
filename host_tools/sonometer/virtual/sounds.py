"""Sounds to play at a virtual node, in pascals at 48 kHz."""

import functools
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sonometer.errors import InputError
from sonometer_core import weighting
from sonometer_core.filters import RATE_HZ

Samples = NDArray[np.float64]
Sound = Samples | Iterator[Samples]  # an array is looped; an iterator is followed by silence

REFERENCE_PA = 20e-6

_NOISE_SAMPLES = 5 * RATE_HZ
_LOWEST_NOISE_HZ = 16
_READ_FRAMES = 1 << 16
_MOST_RESAMPLED_FRAMES = 1 << 25


def pressure_pa(level_db: float) -> float:
    """The root-mean-square pressure of a sound level."""
    return REFERENCE_PA * math.pow(10, level_db / 20)


def silence() -> Samples:
    """No sound at all."""
    return np.zeros(RATE_HZ)


def tone(frequency_hz: float, level_db: float) -> Samples:
    """A second of a sine at an unweighted level.

    The frequency is rounded to whole hertz, so that it loops.
    """
    phase = 2 * np.pi * round(frequency_hz) / RATE_HZ * np.arange(RATE_HZ)
    return math.sqrt(2) * pressure_pa(level_db) * np.sin(phase)


def pink_noise(level_db: float, *, seed: int = 0, white_from_hz: float = math.inf) -> Samples:
    """Five seconds of pink noise at an A-weighted level, which loop without a joint."""
    hz = np.fft.rfftfreq(_NOISE_SAMPLES, 1 / RATE_HZ)[1:]
    power = np.where(hz >= _LOWEST_NOISE_HZ, 1 / hz + 1 / white_from_hz, 0)
    power *= pressure_pa(level_db) ** 2 / (power @ _a_power_gains())
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(hz)))
    return np.fft.irfft(np.append(0, np.sqrt(power / 2) * phases), norm="forward")


@functools.cache
def _a_power_gains() -> Samples:
    knots_hz = np.geomspace(1, RATE_HZ / 2, 500)
    knots_db = [weighting.a_weighting_db(hz) for hz in knots_hz]
    return 10 ** (np.interp(np.fft.rfftfreq(_NOISE_SAMPLES, 1 / RATE_HZ)[1:], knots_hz, knots_db) / 10)


def recording(path: Path, full_scale_db: float | None = None, channel: int | None = None) -> Sound:
    """A recording, looped. `full_scale_db` is the level of a sample value of 1.0; an XL2's file states it."""
    from sonometer.audio.recording import open_recording

    source = open_recording(path, channel=channel)
    full_scale_db = source.full_scale_db if full_scale_db is None else full_scale_db
    if full_scale_db is None:
        raise InputError(
            f"{path.name} does not say how loud it is.",
            "Give --full-scale, the level in dB of a sample value of 1.0.",
        )
    scale_pa = pressure_pa(full_scale_db)
    if source.rate_hz != RATE_HZ:
        if source.frames > _MOST_RESAMPLED_FRAMES:
            raise InputError(
                f"{path.name} is at {source.rate_hz} Hz and has over {_MOST_RESAMPLED_FRAMES:,} samples.",
                "Convert it to 48 kHz, at which it may have any length, or shorten it.",
            )
        return scale_pa * _resampled(np.concatenate(list(source.blocks(_READ_FRAMES))), source.rate_hz)
    if source.frames <= _READ_FRAMES:
        return scale_pa * np.concatenate(list(source.blocks(_READ_FRAMES)))

    def looped() -> Iterator[Samples]:
        while True:
            for block in source.blocks(_READ_FRAMES):
                yield scale_pa * block

    return looped()


def _resampled(samples: Samples, rate_hz: int) -> Samples:
    from scipy import signal

    return np.asarray(signal.resample_poly(samples, RATE_HZ, rate_hz, window=("kaiser", 9), padtype="wrap"))


class Player:
    """Hands out a sound in pieces of any length."""

    def __init__(self, sound: Sound) -> None:
        self._blocks = _loop(sound) if isinstance(sound, np.ndarray) else sound
        self._rest: Samples = np.zeros(0)

    def take(self, count: int) -> Samples:
        """The next samples."""
        while len(self._rest) < count:
            block = next(self._blocks, None)
            self._rest = np.concatenate([self._rest, np.zeros(count) if block is None else block])
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken


def _loop(samples: Samples) -> Iterator[Samples]:
    if samples.ndim != 1 or not len(samples) or not np.isfinite(samples).all():
        raise ValueError("a sound is one channel of finite samples")
    repeated = np.tile(samples, math.ceil(_READ_FRAMES / len(samples)))
    return itertools.cycle(np.array_split(repeated, len(repeated) // _READ_FRAMES))
