"""Checks from the quietest signal to the loudest: linearity, wrapping, limit cycles and recovery."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sonometer.audio.reading import DESCRIPTORS
from sonometer.conformance import limits
from sonometer.conformance.bench import BANDWIDTHS, BLOCK_S, SINE_DB, Bench, Check, Point, levels_of
from sonometer.conformance.limits import Limits
from sonometer.design.response import Floats
from sonometer_core import bands, decibels, weighting

_TRUE = limits.within(0.3)
_REFERENCE_DBFS = -20
_SILENT = Limits(-math.inf, -150)  # under the rounding noise of 24-bit samples


def _broadband_errors(bench: Bench) -> dict[str, dict[int, float]]:
    """For each descriptor and tone, its deviation from a straight line at each level."""
    errors: dict[str, dict[int, float]] = {}
    for hz in (63, 1000, 8000):
        reference = bench.tone(bands.exact_hz(hz), _REFERENCE_DBFS).levels()
        for level_dbfs in bench.grid(range(-100, 1, 10), range(-100, 1)):
            for name, level_db in bench.tone(bands.exact_hz(hz), level_dbfs).levels().items():
                errors.setdefault(f"{name} of {hz} Hz", {})[level_dbfs] = level_db - reference[name]
    return errors


def _broadband_linearity(bench: Bench) -> Iterator[Point]:
    for name, errors_db in _broadband_errors(bench).items():
        for level_dbfs, error_db in errors_db.items():
            yield Point(f"{name} at {level_dbfs} dBFS", error_db, _TRUE, level_dbfs, name)


def _steps(bench: Bench) -> Iterator[Point]:
    for name, errors_db in _broadband_errors(bench).items():
        for low, high in itertools.combinations(errors_db, 2):
            if high - low <= 10:
                yield Point(
                    f"{name}, {low} to {high} dBFS", errors_db[high] - errors_db[low], limits.LINEARITY_STEP
                )


def _band_linearity(bench: Bench) -> Iterator[Point]:
    """Against the tone's true level, not against the band's own reading of another level."""
    for bandwidth in BANDWIDTHS:
        for hz in bench.meter(bandwidth).bands_hz:
            for level_dbfs in bench.grid([-100, -53, 0], range(-100, 1, 5)):
                error_db = bench.tone(bands.exact_hz(hz), level_dbfs, bandwidth).bands[hz]
                name = f"{hz:g} Hz {bandwidth}"
                yield Point(f"{name} at {level_dbfs} dBFS", error_db, _TRUE, level_dbfs, name)


def _harsh_cycles(bench: Bench) -> Iterator[tuple[str, Floats]]:
    """One cycle each of square waves and of sines driven 10 dB into clipping. Whole cycles fill a block."""
    block = bench.samples(BLOCK_S)
    lengths = [length for length in range(4, block + 1, 2) if block % length == 0]
    for length in bench.grid(lengths[::-5], lengths):
        sine = np.sin(2 * np.pi * (np.arange(length) + 0.5) / length)
        yield f"a {bench.rate_hz / length:.5g} Hz square", np.sign(sine)
        yield f"a clipped {bench.rate_hz / length:.5g} Hz sine", np.clip(3.16 * sine, -1, 1)


def _steady_overload(bench: Bench) -> Iterator[Point]:
    """The harmonics give A and C by their curves, and bound each band by its mask. A wrap fills bands."""
    for (name, cycle), bandwidth in itertools.product(_harsh_cycles(bench), BANDWIDTHS):
        hz = np.fft.rfftfreq(len(cycle), 1 / bench.rate_hz)[1:]
        powers = 2 * np.abs(np.fft.rfft(cycle)[1:] / len(cycle)) ** 2
        powers[-1] /= 2  # the line at half the rate has no mirror image
        signal = np.resize(cycle, bench.samples(25 * BLOCK_S))
        _, reading = bench.play(*np.split(signal, [bench.samples(20 * BLOCK_S)]), bandwidth=bandwidth)
        for level, curve in (("LAeq", weighting.a_weighting_db), ("LCeq", weighting.c_weighting_db)):
            expected_db = _summed_db(powers, np.array([curve(f) for f in hz]))
            yield Point(f"{level} of {name}", reading.levels()[level] - expected_db, _TRUE)
        for band_hz, level_db in reading.bands.items():
            least_db, most_db = limits.band_mask(hz / bands.exact_hz(band_hz), bandwidth)
            allowed = Limits(_summed_db(powers, -most_db), _summed_db(powers, -least_db))
            yield Point(f"the {band_hz:g} Hz {bandwidth} of {name}", level_db, allowed)


def _summed_db(powers: Floats, gains_db: Floats) -> float:
    total_db = decibels.to_level(float(powers @ 10 ** (gains_db / 10)))
    return total_db if total_db > _SILENT.upper else -math.inf


def _sudden_signals(bench: Bench) -> Iterator[tuple[str, Floats]]:
    length = bench.samples(8 * BLOCK_S)
    yield "random rail-to-rail samples", np.sign(bench.noise(8 * BLOCK_S))
    yield "a step from rail to rail", np.repeat([-1.0, 1.0], length // 2)
    yield "a square-wave sweep", np.sign(np.sin(np.cumsum(np.geomspace(0.003, np.pi, length))))
    yield "a single full-scale sample", np.eye(1, length)[0]
    for name, cycle in _harsh_cycles(bench):
        yield name, np.resize(cycle, length)


def _sudden_overload(bench: Bench) -> Iterator[Point]:
    """Out of silence, where a self-scaling engine is least prepared, against a copy 40 dB down."""
    for (name, signal), bandwidth in itertools.product(_sudden_signals(bench), BANDWIDTHS):
        signal = np.roll(np.concatenate([signal, bench.silence(2 * BLOCK_S)]), bench.samples(BLOCK_S) + 11)
        (loud,), (soft,) = (bench.play(gain * signal, bandwidth=bandwidth) for gain in (1, 0.01))
        loud_db, soft_db = levels_of(loud), levels_of(soft.raised_by(40))
        for level, expected_db in soft_db.items():
            if expected_db > soft_db["LCeq"] - 50:
                yield Point(f"{level} ({bandwidth}s) of {name}", loud_db[level] - expected_db, _TRUE)


def _offset(bench: Bench) -> Iterator[Point]:
    """A quiet tone must read the same on any offset, from the first sample on."""
    for hz, bandwidth in itertools.product(bench.grid([63, 1000], [63, 250, 1000, 8000]), BANDWIDTHS):
        tone = bench.sine(hz, 15 * BLOCK_S, -90)
        expected_db = levels_of(*bench.play(tone, bandwidth=bandwidth))
        for offset in bench.grid([-0.99, 0.5], [-0.99, -0.5, -0.06, 0.01, 0.5, 0.99]):
            found_db = levels_of(*bench.play(tone + offset, bandwidth=bandwidth))
            for level in (*DESCRIPTORS, f"{hz} Hz band"):
                case = f"{level} ({bandwidth}s) of {hz} Hz on an offset of {offset}"
                yield Point(case, found_db[level] - expected_db[level], _TRUE)


def _overload_flag(bench: Bench) -> Iterator[Point]:
    """The lowest peak that raises the flag, for one sample of either sign."""
    for sign in (1, -1):
        peaks_dbfs = [
            -3,
            -0.5,
            *np.linspace(-0.15, 0, 151).tolist(),
            -0.5,
        ]  # the last shows that the flag clears
        clicks = [
            np.roll(np.eye(1, bench.samples(BLOCK_S))[0], -1) * sign * 10 ** (db / 20) for db in peaks_dbfs
        ]
        flagged = [
            db for db, reading in zip(peaks_dbfs, bench.play(*clicks), strict=True) if reading.overload
        ]
        yield Point(f"a sample of sign {sign:+}", min(flagged, default=math.inf), Limits(-0.1, 0))


def _limit_cycles(bench: Bench) -> Iterator[Point]:
    for bandwidth, (gain, rest) in itertools.product(BANDWIDTHS, [(1, 0), (1e-4, 0), (0.4, -0.5)]):
        for seed in bench.grid([0], range(5)):
            parts = [gain * bench.noise(5 * BLOCK_S, seed), bench.silence(2), bench.silence(10 * BLOCK_S)]
            *_, last = bench.play(*(part + rest for part in parts), bandwidth=bandwidth)
            for level, level_db in levels_of(last).items():
                if level not in ("LASmax", "LAFmax"):  # these are meant to decay slowly
                    yield Point(f"{level} ({bandwidth}s) at {rest} after noise of ±{gain}", level_db, _SILENT)


def _recovery(bench: Bench) -> Iterator[Point]:
    """The same quiet noise with and without full-scale noise before it.

    Any filter rings. Falling 100 dB takes the weightings and the bands from 500 Hz 0.2 s, and the lowest
    third 1 s.
    """
    for bandwidth, seed in itertools.product(BANDWIDTHS, bench.grid([0], range(5))):
        quiet = [
            bench.noise(s, seed) * 10 ** ((-100 + SINE_DB) / 20) * math.sqrt(3) for s in (0.4, 0.2, 1, 1)
        ]
        expected = bench.play(*quiet, bandwidth=bandwidth)
        found = bench.play(bench.noise(0.4, seed), *quiet[1:], bandwidth=bandwidth)
        for part, after_s, lowest_hz in ((2, 0.2, 500), (3, 1.2, 0)):
            names = [
                "LAeq",
                "LCeq",
                "LCpeak",
                *(f"{hz:g} Hz band" for hz in found[part].bands if hz >= lowest_hz),
            ]
            for level in names:
                error_db = levels_of(found[part])[level] - levels_of(expected[part])[level]
                yield Point(f"{level} ({bandwidth}s) from {after_s} s after", error_db, _TRUE)


CHECKS = (
    Check(
        "linearity", "Linearity of all five levels, −100 dBFS to full scale", "±0.3 dB", _broadband_linearity
    ),
    Check("linearity-steps", "Steps of 1 to 10 dB", "±0.3 dB", _steps),
    Check("band-linearity", "Linearity of every band, −100 dBFS to full scale", "±0.3 dB", _band_linearity),
    Check(
        "steady-overload",
        "Squares and clipped sines, against their harmonics",
        "±0.3 dB; mask",
        _steady_overload,
    ),
    Check(
        "sudden-overload",
        "Full scale out of silence, against the same 40 dB down",
        "±0.3 dB",
        _sudden_overload,
    ),
    Check("dc-offset", "−90 dBFS on a DC offset of up to 99 %", "±0.3 dB", _offset),
    Check("overload-flag", "Peak at which one sample flags an overload", "−0.1 to 0 dBFS", _overload_flag),
    Check("limit-cycles", "What is left 2 s into digital silence", "under −150 dB", _limit_cycles),
    Check("recovery", "A second at −100 dBFS after full-scale noise", "±0.3 dB", _recovery),
)
