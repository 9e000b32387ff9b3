"""An I2S MEMS microphone: pascals in, 32-bit words out."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from sonometer.design.microphones import model_sos
from sonometer.device.profiles import Board, Microphone
from sonometer.virtual import sounds
from sonometer.virtual.sounds import Player, Samples, Sound
from sonometer_core.filters import RATE_HZ

Words = NDArray[np.int32]

_UNKNOWN_FLOOR_DB = 33  # for a part whose data sheet gives none
_HISS_WHITE_FROM_HZ = 500
_THUMP = 0.25  # of full scale, as the microphone wakes
_THUMP_S = 0.02
_FAULT_DC = 0.4
_FAULT_RUMBLE_HZ, _FAULT_RUMBLE = 100, 3.0
_FROZEN_WORD = 0x01234500


class VirtualMicrophone:
    """One unit of a type, wired to a board's usual pins.

    It is `error_db` more sensitive than its data sheet.
    """

    def __init__(
        self, profile: Microphone, board: Board, sound: Sound, *, self_noise: bool, error_db: float, seed: int
    ) -> None:
        self._profile = profile
        self._wiring = [board.pins[key] for key in ("sck", "ws", "sd")]
        self._shifted = board.chip in profile.shifted_on
        # A data sheet's sensitivity is the peak of a 94 dB sine, as a share of full scale.
        peak = math.pow(10, (profile.sensitivity_dbfs + error_db) / 20)
        self._per_pascal = peak / (math.sqrt(2) * sounds.pressure_pa(94))
        self._sections = model_sos(profile.equaliser)
        self._state = np.zeros((len(self._sections), 2))
        self._random = np.random.default_rng(seed)
        self._hiss = Player(self._self_noise(seed) if self_noise else sounds.silence())
        self._player = Player(sound)
        self._wired = True
        self._frame = 0

    def play(self, sound: Sound) -> None:
        """Hear this from now on."""
        self._player = Player(sound)

    def start(self, pins: Sequence[int]) -> None:
        """The chip has started its clocks on SCK and WS, and listens on SD."""
        self._wired = list(pins) == self._wiring
        self._frame = 0

    def words(self, first: int, count: int, faults: frozenset[str]) -> Words:
        """The words of some frames, counted from `start`. The sound of frames that were skipped is lost."""
        while self._frame < first:
            self._hear(min(first - self._frame, RATE_HZ))
        time_s = np.arange(first, first + count) / RATE_HZ
        samples = self._hear(count) + self._profile.dc_offset
        if time_s[0] < 1:
            awake_s = time_s - self._profile.start_up_ms / 1000
            samples = np.where(awake_s < 0, 0, samples + _THUMP * np.exp(-np.abs(awake_s) / _THUMP_S))
        if "dc" in faults:
            samples += _FAULT_DC
        if "clipping" in faults:
            samples += _FAULT_RUMBLE * np.sin(2 * np.pi * _FAULT_RUMBLE_HZ * time_s)
        return self._spoil(self._quantise(samples), faults)

    def _self_noise(self, seed: int) -> Samples:
        floor_db = self._profile.floor_db or _UNKNOWN_FLOOR_DB
        return sounds.pink_noise(floor_db, seed=seed + 1_000_003, white_from_hz=_HISS_WHITE_FROM_HZ)

    def _hear(self, count: int) -> Samples:
        """Self-noise is stated as an equivalent sound level, so it is added to the sound."""
        self._frame += count
        pressure_pa = self._player.take(count) + self._hiss.take(count)
        filtered, self._state = signal.sosfilt(self._sections, pressure_pa, zi=self._state)
        self._state[np.abs(self._state) < 1e-30] = 0  # denormal numbers would make silence slow
        return np.asarray(filtered * self._per_pascal)

    def _quantise(self, samples: Samples) -> Words:
        steps = 1 << self._profile.bits - 1
        return (
            np.clip(np.rint(samples * steps), -steps, steps - 1).astype(np.int32) << 32 - self._profile.bits
        )

    def _spoil(self, words: Words, faults: frozenset[str]) -> Words:
        if "zeros" in faults or not self._wired:
            return np.zeros_like(words)
        if "ones" in faults:
            return np.full_like(words, -1)
        if "frozen" in faults:
            return np.full_like(words, _FROZEN_WORD)
        if "floating" in faults:
            return self._random.integers(-(2**31), 2**31, len(words), dtype=np.int32)
        if "shifted" in faults or self._shifted:
            words = words << 1  # the top bit falls off, so loud sound wraps
        if "junk" in faults:
            words = words | self._random.integers(0, 256, len(words), dtype=np.int32)
        return words
