"""Decibel arithmetic. Levels are in dB; an energy is 10^(L/10)."""

import math

try:
    from collections.abc import Iterable, Sequence
except ImportError:
    pass


def to_energy(level_db: float) -> float:
    """The energy ratio that a level stands for."""
    return math.pow(10, level_db / 10)


def to_level(energy: float) -> float:
    """The level of an energy ratio; minus infinity for none."""
    return 10 * math.log10(energy) if energy > 0 else float("-inf")


def add(levels_db: Iterable[float]) -> float:
    """The level of incoherent sources sounding together."""
    energies = [to_energy(level_db) for level_db in levels_db]
    if not energies:
        raise ValueError("there are no levels to add")
    return to_level(sum(energies))


def energy_mean(levels_db: Sequence[float], durations_s: Sequence[float] | None = None) -> float:
    """The equivalent level of several stretches, weighted by their durations if given."""
    if durations_s is None:
        durations_s = [1] * len(levels_db)
    if len(durations_s) != len(levels_db):
        raise ValueError("each level needs one duration")
    total_s = sum(durations_s)
    if total_s <= 0:
        raise ValueError("there is no time to average over")
    return to_level(sum(to_energy(db) * s for db, s in zip(levels_db, durations_s)) / total_s)


def remove(total_db: float, part_db: float) -> float:
    """What is left of a total without one part; minus infinity where the part explains it all."""
    return to_level(to_energy(total_db) - to_energy(part_db))


def tenths(level_db: float) -> int:
    """A level in whole tenths of a decibel, halves rounded up.

    Thresholds are compared in these integers: 94.4 - 93.9 exceeds 0.5 in binary floats. The small
    offset lifts a decimal half that is stored just low, such as 40.05.
    """
    return math.floor(level_db * 10 + 0.5 + 1e-6)
