"""The full-scale level of a recorder, from its recording of a sound calibrator."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sonometer.audio import spectrum
from sonometer.audio.recording import Recording
from sonometer.design.response import Floats
from sonometer.errors import InputError
from sonometer_core import decibels
from sonometer_core.filters import CLIP_LEVEL

_STEPS_A_SECOND = 4
_LONGEST_S = 600
_TONE_HZ = (150, 1300)  # IEC 60942 has calibrators from 160 to 1250 Hz
_LEVEL_DB = (70, 140)
_PURITY = 0.9  # the tone's least share of all the sound from half its frequency up
_STEADY_DB = 0.2
_AGREE_DB = 0.3


@dataclass(frozen=True)
class CalibratorTone:
    """The steady part of a calibrator's recording."""

    frequency_hz: float
    level_dbfs: float
    duration_s: float
    clipped: bool


def calibrate(recording: Recording, level_db: float) -> tuple[float, CalibratorTone]:
    """The full-scale level at which the recorded tone reads `level_db`, and that tone."""
    if not _LEVEL_DB[0] <= level_db <= _LEVEL_DB[1]:
        raise InputError(
            f"No sound calibrator gives {level_db:g} dB.", "Give the level on its label: usually 94 or 114."
        )
    tone = _steady_tone(recording)
    return level_db - tone.level_dbfs, tone


def _steady_tone(recording: Recording) -> CalibratorTone:
    """Leave out the handling before and after, and refuse whatever would give a doubtful level."""
    if recording.duration_s > _LONGEST_S:
        raise InputError(
            f"{recording.name} lasts {recording.duration_s:.0f} s; "
            f"a calibrator's recording may last {_LONGEST_S} s.",
            "Cut out the part with the tone.",
        )
    blocks = recording.blocks(recording.rate_hz // _STEPS_A_SECOND)
    steps = [_tone_in(block, recording.rate_hz) for block in blocks]
    tonal_s = sum(step.duration_s for step in steps if step)
    if not tonal_s:
        raise InputError(
            f"Channel {recording.channel} of {recording.name} has no clean tone from 160 to 1250 Hz.",
            "Record the calibrator for ten seconds, seated on the microphone and without clipping.",
        )
    runs = [_joined(run) for run in _steady_runs(steps) if len(run) >= _STEPS_A_SECOND]
    if sum(run.duration_s for run in runs) < tonal_s / 2:
        raise InputError(
            f"The tone in {recording.name} is too short, or does not hold within {_STEADY_DB} dB.",
            "Record ten seconds with the calibrator firmly seated, and automatic gain turned off.",
        )
    levels_dbfs = [run.level_dbfs for run in runs]
    if max(levels_dbfs) - min(levels_dbfs) > _AGREE_DB:
        raise InputError(
            f"The tone in {recording.name} is not steady: it has levels from "
            f"{min(levels_dbfs):.1f} to {max(levels_dbfs):.1f} dBFS.",
            "Keep one level of the calibrator in the file, and turn automatic gain off.",
        )
    tone = _joined(runs)
    if tone.clipped:
        raise InputError(
            f"The tone in {recording.name} is clipped, so its level is unknown.",
            "Lower the recorder's gain, then record both the calibrator and the sound again.",
        )
    return tone


def _tone_in(block: Floats, rate_hz: int) -> CalibratorTone | None:
    if len(block) < rate_hz // _STEPS_A_SECOND:
        return None
    powers, line_hz = spectrum.line_powers(block), rate_hz / len(block)
    first, last = (round(hz / line_hz) for hz in _TONE_HZ)
    peak = first + int(np.argmax(powers[first:last]))
    line, power = spectrum.lobe(powers, peak)
    if power <= _PURITY * powers[peak // 2 :].sum() or power <= powers.sum() / 2:
        return None
    clipped = bool(np.abs(block).max() >= CLIP_LEVEL)
    return CalibratorTone(line * line_hz, decibels.to_level(power), len(block) / rate_hz, clipped)


def _steady_runs(steps: list[CalibratorTone | None]) -> Iterator[list[CalibratorTone]]:
    run: list[CalibratorTone] = []
    for step in steps:
        if step is None or np.ptp([tone.level_dbfs for tone in (*run, step)]) > _STEADY_DB:
            yield run
            run = []
        if step:
            run.append(step)
    yield run


def _joined(tones: list[CalibratorTone]) -> CalibratorTone:
    durations_s = [tone.duration_s for tone in tones]
    return CalibratorTone(
        frequency_hz=statistics.median(tone.frequency_hz for tone in tones),
        level_dbfs=decibels.energy_mean([tone.level_dbfs for tone in tones], durations_s),
        duration_s=sum(durations_s),
        clipped=any(tone.clipped for tone in tones),
    )
