"""Running a recording through an engine, a second at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sonometer.audio.engine import HostMeter
from sonometer.audio.reading import Reading
from sonometer.audio.recording import Recording, open_recording
from sonometer.design.response import Floats
from sonometer.errors import InputError
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.filters import RATE_HZ

if TYPE_CHECKING:
    from sonometer.runtimes.meter import FirmwareMeter

ENGINES = ("host", "fixed", "ulab")

_FULL_SCALE_RANGE_DB = (-100, 250)
_SLOW_SETTLES_S = 4  # S has then come within 0.1 dB of a steady level


def open_meter(engine: str, bands: str, rate_hz: int = RATE_HZ) -> "HostMeter | FirmwareMeter":
    """The host's own engine, or one of the firmware's in real MicroPython. Use it as a context manager."""
    if engine not in ENGINES or bands not in MEASURED_HZ:
        raise ValueError(f"the engine is one of {ENGINES}, and the bands one of {tuple(MEASURED_HZ)}")
    if engine == "host":
        return HostMeter(bands, rate_hz)
    if rate_hz != RATE_HZ:
        raise InputError(
            f"The {engine} engine is the node's, which runs only at {RATE_HZ} Hz; "
            f"the recording has {rate_hz} Hz.",
            f"Use --engine host, or resample the recording to {RATE_HZ} Hz.",
        )
    from sonometer.runtimes.meter import FirmwareMeter

    return FirmwareMeter("ulab" if engine == "ulab" else "micropython", bands)


def full_scale_of(recording: Recording, given_db: float | None) -> float | None:
    """The level of a sample value of 1.0: the one given, else the file's own, else None."""
    if given_db is None:
        return recording.full_scale_db
    lowest_db, highest_db = _FULL_SCALE_RANGE_DB
    if not lowest_db <= given_db <= highest_db:
        raise InputError(
            f"A full-scale level of {given_db:g} dB is not possible.",
            "Give the level in dB SPL of a sample value of 1.0, which is usually from 100 to 150.",
        )
    if recording.full_scale_db is not None and abs(given_db - recording.full_scale_db) > 0.05:
        recording.note(
            f"The file states a full scale of {recording.full_scale_db:g} dB; "
            f"{given_db:.2f} dB was used instead."
        )
    return given_db


def required_full_scale(recording: Recording, given_db: float | None) -> float:
    """As `full_scale_of`, for results in which dBFS could pass for sound pressure levels."""
    full_scale_db = full_scale_of(recording, given_db)
    if full_scale_db is None:
        raise InputError(
            f"{recording.name} does not state its full-scale level, so its sound levels are unknown.",
            "Give it with --full-scale DB, or as full_scale_db in a room file. "
            "`sonometer analyze --calibration` finds it from a recording of a calibrator.",
        )
    return full_scale_db


class Measurement:
    """The readings of one recording, raised by its full-scale level. `progress` is told the seconds done."""

    def __init__(
        self,
        recording: Recording,
        full_scale_db: float,
        bands: str,
        engine: str = "host",
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.recording = recording
        self.bands = bands
        self._full_scale_db = full_scale_db
        self._engine = engine
        self._progress = progress
        self._total: Reading | None = None

    def total(self) -> Reading:
        """The reading over the whole recording. It costs nothing after a pass through `seconds`."""
        if self._total is None:
            for _ in self.seconds():
                pass
        assert self._total is not None  # a recording is never empty
        return self._total

    def seconds(self) -> Iterator[tuple[Reading, bool]]:
        """Each second's reading, and whether it was digital silence: one value throughout.

        A remainder under half a second joins the last second, since alone it would be a wild reading.
        """
        rate_hz = self.recording.rate_hz
        total, silent_samples = None, 0
        with open_meter(self._engine, self.bands, rate_hz) as meter:
            for samples in _with_remainder_joined(self.recording.blocks(rate_hz), rate_hz // 2):
                reading = meter.measure(samples).raised_by(self._full_scale_db)
                total = total.followed_by(reading) if total else reading
                silent = bool(samples[0] == samples[-1] and np.ptp(samples) == 0)
                silent_samples += silent * len(samples)
                if self._progress:
                    self._progress(total.samples / rate_hz)
                yield reading, silent
        self._total = total
        self._add_notes(silent_samples / rate_hz)

    def _add_notes(self, silent_s: float) -> None:
        recording, total = self.recording, self.total()
        if silent_s:
            recording.note(
                f"{silent_s:.0f} s of the recording are digital silence, which no microphone gives."
            )
        if lacking := [hz for hz in MEASURED_HZ[self.bands] if hz not in total.bands]:
            recording.note(
                f"A rate of {recording.rate_hz} Hz holds no sound above "
                f"{recording.rate_hz / 2:g} Hz: bands from "
                f"{lacking[0]:g} Hz are not measured, and the broadband levels lack that sound."
            )
        if total.samples < _SLOW_SETTLES_S * recording.rate_hz:
            recording.note(
                f"S starts from silence and takes {_SLOW_SETTLES_S} s to settle, "
                "so in a recording this short LASmax is below a steady sound's level."
            )


def measure_recording(
    path: Path,
    *,
    full_scale_db: float | None = None,
    channel: int | None = None,
    bands: str = "third",
    engine: str = "host",
) -> Reading:
    """The sound levels of a whole recording. Without `full_scale_db` the file must state its own."""
    recording = open_recording(path, channel)
    return Measurement(recording, required_full_scale(recording, full_scale_db), bands, engine).total()


def _with_remainder_joined(blocks: Iterator[Floats], shortest: int) -> Iterator[Floats]:
    held = next(blocks)
    for block in blocks:
        if len(block) < shortest:
            held = np.concatenate([held, block])
        else:
            yield held
            held = block
    yield held
