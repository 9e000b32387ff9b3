"""Long-term descriptors: percentile levels, and the day-evening-night level."""

from sonometer_core import decibels

try:
    from collections.abc import Sequence
except ImportError:
    pass

# For day, evening and night, as Directive 2002/49/EC Annex I has them.
HOURS = (12, 4, 8)
PENALTIES_DB = (0, 5, 10)

_TIE = 1e-7  # of the whole time: sums of durations are not exact


def percentile_levels(
    levels_db: Sequence[float], durations_s: Sequence[float], percents: Sequence[float]
) -> list[float]:
    """LN, the level exceeded for N % of the time, for each N.

    Where exactly N % of the time lies above a step between two levels, LN is midway, as a median is.
    """
    if len(levels_db) != len(durations_s):
        raise ValueError("each level needs one duration")
    loudest_first = sorted((pair for pair in zip(levels_db, durations_s) if pair[1] > 0), reverse=True)
    if not loudest_first:
        raise ValueError("there is no time to take percentiles of")
    return [_exceeded_db(loudest_first, sum(durations_s), percent) for percent in percents]


def _exceeded_db(loudest_first: list[tuple[float, float]], total_s: float, percent: float) -> float:
    if not 0 < percent < 100:
        raise ValueError("a percentile lies between 0 and 100")
    left_s, tie_s = total_s * percent / 100, total_s * _TIE
    for index, (level_db, duration_s) in enumerate(loudest_first[:-1]):
        left_s -= duration_s
        if left_s <= tie_s:
            return level_db if left_s < -tie_s else (level_db + loudest_first[index + 1][0]) / 2
    return loudest_first[-1][0]


def day_evening_night_level(
    levels_db: Sequence[float | None], hours: Sequence[float] = HOURS
) -> float | None:
    """Lden of the day, evening and night levels; Ldn if the evening has no hours.

    None if a part that has hours has no level: a missing night is not a silent one.
    """
    penalised_db, weights_h = [], []
    for level_db, penalty_db, length_h in zip(levels_db, PENALTIES_DB, hours):
        if length_h > 0:
            if level_db is None:
                return None
            penalised_db.append(level_db + penalty_db)
            weights_h.append(length_h)
    return decibels.energy_mean(penalised_db, weights_h)
