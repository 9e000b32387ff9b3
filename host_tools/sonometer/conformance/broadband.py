"""Checks of IEC 61672-1: frequency weightings, time weightings and the C peak."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sonometer.audio.reading import Reading
from sonometer.conformance import limits
from sonometer.conformance.bench import BLOCK_S, LOUD_DBFS, SINE_DB, Bench, Check, Point
from sonometer_core import bands, weighting

_CURVES = {"A": weighting.a_weighting_db, "C": weighting.c_weighting_db}
_QUIET_DBFS = -70


def _deviations(curve: str, bench: Bench) -> dict[float, float]:
    """The deviation from the analytic curve at the frequencies of Table 3, and between them if thorough."""
    steps = 8 if bench.thorough else 1
    grid_hz = {10 ** (step / steps / 10) for step in range(10 * steps, 43 * steps + 1)} | {16000}
    return {
        hz: bench.tone(hz).levels()[f"L{curve}eq"] - _CURVES[curve](hz)
        for hz in sorted(grid_hz)
        if hz <= 0.46 * bench.rate_hz
    }


def _near_the_curve(curve: str, bench: Bench) -> Iterator[Point]:
    for hz, deviation_db in _deviations(curve, bench).items():
        if 19.9 <= hz <= 16000:
            yield Point(f"{hz:.5g} Hz", deviation_db, limits.within(0.15), hz)


def _inside_class_1(curve: str, bench: Bench) -> Iterator[Point]:
    for hz, deviation_db in _deviations(curve, bench).items():
        yield Point(f"{hz:.5g} Hz", deviation_db, limits.weighting_limits(hz), hz)


def _at_1_khz(bench: Bench) -> Iterator[Point]:
    *_, steady = bench.play(bench.sine(1000, 7), bench.sine(1000, 0.2))
    yield Point("C − A", steady.LCeq - steady.LAeq, limits.C_MINUS_A_AT_1_KHZ)
    yield Point("S − F", steady.LASmax - steady.LAFmax, limits.SLOW_MINUS_FAST)
    yield Point("Leq − F", steady.LAeq - steady.LAFmax, limits.SLOW_MINUS_FAST)


def _offsets(bench: Bench, duration_s: float) -> list[int]:
    """Where in a block a short signal starts, in samples: at its edges, inside, and into the next."""
    block = bench.samples(BLOCK_S)
    if duration_s > 0.02:
        return bench.grid([block - 7], range(0, block, 383))
    edges = [0, block // 3 - 5, block - 7]
    return bench.grid([*edges, 91], [*edges, *range(1, block, 37)])


def _cut_of_sine(
    bench: Bench, hz: float, duration_s: float, level_dbfs: float, offset: float, sign: int = 1
) -> Reading:
    """The reading of part of a sine amid silence. The meter is read after two blocks, and at the end."""
    time_s = (
        np.arange(bench.samples(BLOCK_S * (4 + math.ceil(duration_s / BLOCK_S)))) - offset
    ) / bench.rate_hz
    time_s -= BLOCK_S
    signal = sign * 10 ** (level_dbfs / 20) * np.sin(2 * np.pi * hz * time_s)
    signal[(time_s < 0) | (time_s >= duration_s)] = 0
    first, second = bench.play(*np.split(signal, [bench.samples(2 * BLOCK_S)]))
    return first.followed_by(second).raised_by(-level_dbfs - SINE_DB)


def _bursts(kind: str, bench: Bench) -> Iterator[Point]:
    steady_db = bench.tone(limits.BURST_HZ).LAeq
    for duration_s, allowed in (limits.SLOW_BURSTS if kind == "S" else limits.FAST_BURSTS).items():
        for turn, offset in enumerate(_offsets(bench, duration_s)):
            level_dbfs = _QUIET_DBFS if turn % 2 else LOUD_DBFS
            burst = _cut_of_sine(bench, limits.BURST_HZ, duration_s, level_dbfs, offset)
            deviation_db = {
                "F": burst.LAFmax - limits.burst_response_db(duration_s, weighting.FAST_S),
                "S": burst.LASmax - limits.burst_response_db(duration_s, weighting.SLOW_S),
                "E": burst.LAeq + 10 * math.log10(burst.samples / bench.rate_hz / duration_s),
            }[kind] - steady_db
            case = f"{1000 * duration_s:g} ms at {level_dbfs:g} dBFS from sample {offset}"
            yield Point(case, deviation_db, allowed, 1000 * duration_s)


def _decay(name: str, bench: Bench) -> Iterator[Point]:
    step_s = {"F": 5 * BLOCK_S, "S": 1}[name]
    for level_dbfs in bench.grid([LOUD_DBFS], [LOUD_DBFS, -40, _QUIET_DBFS]):
        parts = [
            bench.sine(limits.BURST_HZ, 1, level_dbfs),
            *[bench.silence(step_s)] * (10 if bench.thorough else 3),
        ]
        levels_db = [reading.LAF if name == "F" else reading.LAS for reading in bench.play(*parts)]
        for step, fall_db in enumerate(-np.diff(levels_db)):
            case = f"{step * step_s:g} s after {level_dbfs:g} dBFS"
            yield Point(case, fall_db / step_s, limits.DECAY_DB_PER_S[name])


def _peaks(bench: Bench) -> Iterator[Point]:
    for case in limits.PEAKS:
        hz = bands.exact_hz(case.hz)
        steady_db = bench.tone(hz).LCeq
        for turn, offset in enumerate(_offsets(bench, 0)):
            level_dbfs = _QUIET_DBFS if turn % 2 else LOUD_DBFS
            start = offset + turn % 5 / 5  # a sound does not wait for a sample
            cut = _cut_of_sine(bench, hz, case.cycles / hz, level_dbfs, start, case.sign)
            name = f"{case.sign * case.cycles:+g} cycle of {case.hz:g} Hz from sample {start:g}"
            yield Point(name, cut.LCpeak - steady_db - case.above_db, case.limits)


CHECKS = (
    Check(
        "a-curve", "A against its analytic curve, 20 Hz to 16 kHz", "±0.15 dB", partial(_near_the_curve, "A")
    ),
    Check(
        "c-curve", "C against its analytic curve, 20 Hz to 16 kHz", "±0.15 dB", partial(_near_the_curve, "C")
    ),
    Check("a-class-1", "A, 10 Hz to 20 kHz", "Table 3", partial(_inside_class_1, "A")),
    Check("c-class-1", "C, 10 Hz to 20 kHz", "Table 3", partial(_inside_class_1, "C")),
    Check("1-khz", "C against A; S and Leq against F, at 1 kHz", "±0.2 dB; ±0.1 dB", _at_1_khz),
    Check("fast-bursts", "Tonebursts, F maximum", "Table 4", partial(_bursts, "F")),
    Check("slow-bursts", "Tonebursts, S maximum", "Table 4", partial(_bursts, "S")),
    Check("exposure-bursts", "Tonebursts, sound exposure", "Table 4", partial(_bursts, "E")),
    Check("fast-decay", "Decay of F (margin in dB/s)", "31 to 38.5 dB/s", partial(_decay, "F")),
    Check("slow-decay", "Decay of S (margin in dB/s)", "3.6 to 5.1 dB/s", partial(_decay, "S")),
    Check("c-peak", "C peak of whole and half cycles", "Table 5", _peaks),
)
