"""Sums of sources and of bands, and exposure to noise at work. Nothing is looked up in a table."""

from sonometer_core import bands, decibels, weighting

try:
    from collections.abc import Iterable, Mapping, Sequence
except ImportError:
    pass

WORKING_DAY_H = 8
WORKING_WEEK_DAYS = 5


class Step:
    """One step of a sum by hand: `increase_db` goes onto the higher level, and gives `total_db`."""

    def __init__(self, first_db: float, second_db: float) -> None:
        self.lower_db = min(first_db, second_db)
        self.higher_db = max(first_db, second_db)
        self.difference_db = self.higher_db - self.lower_db
        self.increase_db = decibels.add((0, -self.difference_db))
        self.total_db = self.higher_db + self.increase_db


def pairwise_steps(levels_db: Iterable[float]) -> list[Step]:
    """The steps of adding levels two at a time, from the lowest up. The last total is their sum."""
    ascending_db = sorted(levels_db)
    steps: list[Step] = []
    for level_db in ascending_db[1:]:
        steps.append(Step(steps[-1].total_db if steps else ascending_db[0], level_db))
    return steps


def equal_sources(level_db: float, count: int) -> float:
    """The level of `count` sources that each give `level_db`."""
    if count < 1:
        raise ValueError("there must be at least one source")
    return level_db + decibels.to_level(count)


def a_weighted_bands(bands_db: Mapping[float, float]) -> dict[float, float]:
    """Unweighted octaves or thirds, keyed by hertz, with the A weighting added to each."""
    return {hz: db + weighting.band_weighting_db(bands.nominal_hz(hz)) for hz, db in bands_db.items()}


def a_weighted_total(bands_db: Mapping[float, float]) -> float:
    """The A-weighted level of an unweighted spectrum."""
    return decibels.add(a_weighted_bands(bands_db).values())


def daily_exposure(levels_db: Sequence[float], durations_h: Sequence[float]) -> float:
    """LAeq,d: the steady level that holds in eight hours the energy of a day's tasks."""
    if any(hours < 0 for hours in durations_h):
        raise ValueError("a task cannot take less than no time")
    if sum(durations_h) > 24.001:  # 24 h in thirds of an hour add up to a little more in floats
        raise ValueError(f"the tasks take {sum(durations_h):g} hours, which is more than a day")
    return decibels.energy_mean(levels_db, durations_h) + decibels.to_level(sum(durations_h) / WORKING_DAY_H)


def weekly_exposure(daily_db: Iterable[float]) -> float:
    """The daily exposures of the days worked, however many, spread over five days."""
    return decibels.add(daily_db) - decibels.to_level(WORKING_WEEK_DAYS)
