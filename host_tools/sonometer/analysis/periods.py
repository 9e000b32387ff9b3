"""Where hours, days, weeks and the parts of a day begin, on a clock that daylight saving may move.

Times are microseconds since 1970 in UTC. With no zone they are readings of a wall clock, taken as they are.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from sonometer.analysis import clock
from sonometer.analysis.clock import DAY_US, HOUR_US, SECOND_US
from sonometer.errors import InputError

Times = NDArray[np.int64]

DAY, EVENING, NIGHT = range(3)

_MINUTE_US = 60 * SECOND_US
_WEEK_US = 7 * DAY_US
_MONTH_US = 31 * DAY_US  # stands for a calendar month
_FIRST_MONDAY_US = 4 * DAY_US
_MOST_EDGES = 5_000_000

_NAMED_US = {"minute": _MINUTE_US, "hour": HOUR_US, "day": DAY_US, "week": _WEEK_US, "month": _MONTH_US}
_UNITS_US = {"s": SECOND_US, "m": _MINUTE_US, "min": _MINUTE_US, "h": HOUR_US, "d": DAY_US}


@dataclass(frozen=True)
class Period:
    """A calendar week or month, or a length that divides a day. Days begin `shift_us` after midnight."""

    length_us: int
    shift_us: int = 0

    @classmethod
    def parse(cls, text: str) -> "Period":
        """The period that a word such as "day" or a length such as "15min" names."""
        word = text.strip().lower()
        if word in _NAMED_US:
            return cls(_NAMED_US[word])
        match = re.fullmatch(r"(\d{1,6}) ?(s|m|min|h|d)", word)
        length_us = int(match[1]) * _UNITS_US[match[2]] if match else 0
        if length_us == _WEEK_US or (length_us and DAY_US % length_us == 0):
            return cls(length_us)
        raise InputError(
            f"{text!r} is not a period.",
            "Give hour, day, week, month, or a length that divides a day, such as 10s, 15min or 8h.",
        )

    def edges(self, first_us: int, last_us: int, zone: tzinfo | None) -> Times:
        """Consecutive beginnings of periods, from one at or before `first_us` to one after `last_us`."""
        if (last_us - first_us) // self.length_us > _MOST_EDGES:
            raise too_many_periods(first_us, last_us)
        margin_us = 2 * self.length_us + 2 * HOUR_US
        times, walls = _candidates(self._wall_edges, first_us - margin_us, last_us + margin_us, zone)
        names = self._floor(walls)
        begins = np.r_[False, names[1:] != names[:-1]]
        if self.length_us <= HOUR_US:
            begins |= names == walls  # the hour that the clock repeats is an hour of its own
        return times[begins]

    def _floor(self, walls_us: Times) -> Times:
        if self.length_us == _MONTH_US:
            months = (walls_us - self.shift_us).astype("M8[us]").astype("M8[M]")
            return months.astype("M8[us]").astype(np.int64) + self.shift_us
        return walls_us - (walls_us - _FIRST_MONDAY_US - self.shift_us) % self.length_us

    def _wall_edges(self, first_us: int, last_us: int) -> Times:
        step_us = min(self.length_us, DAY_US)
        return distinct(self._floor(np.arange(first_us, last_us + step_us, step_us)))


def distinct(times_us: Times) -> Times:
    """Each time once, in order. `np.unique` loads masked arrays, which takes longer than the work here."""
    times_us = np.sort(times_us, axis=None)
    return times_us[np.r_[True, times_us[1:] != times_us[:-1]]]


def too_many_periods(first_us: int, last_us: int) -> InputError:
    """The refusal of a period that is too short for the time that the rows span."""
    first, last = (clock.from_us(us, None).date() for us in (first_us, last_us))
    return InputError(
        f"The rows run from {first} to {last}, which makes too many periods.",
        "Choose a longer period, or a shorter time with --start and --end.",
    )


@dataclass(frozen=True)
class DayParts:
    """When day, evening and night begin, after local midnight. An evening may have no length."""

    day_us: int = 7 * HOUR_US
    evening_us: int = 19 * HOUR_US
    night_us: int = 23 * HOUR_US

    @classmethod
    def parse(cls, text: str) -> "DayParts":
        """Read "7,19,23", "06:30,19:00,22:00", or "7,22" for a day and a night alone."""
        times = [
            re.fullmatch(r"([01]?\d|2[0-4])(?:[:h]([0-5]\d)?)?", part.strip()) for part in text.split(",")
        ]
        starts_us = [(int(t[1]) * HOUR_US + int(t[2] or 0) * _MINUTE_US) % DAY_US for t in times if t]
        if len(starts_us) == len(times) and len(times) in (2, 3):
            parts = cls(starts_us[0], starts_us[1], starts_us[-1])
            if sum(parts.lengths_us) == DAY_US and parts.lengths_us[DAY] and parts.lengths_us[NIGHT]:
                return parts
        raise InputError(
            f"{text!r} does not say when day, evening and night begin.",
            "Give the three hours in that order, as in 7,19,23, or two, as in 7,22, for no evening.",
        )

    @property
    def starts_us(self) -> tuple[int, int, int]:
        return self.day_us, self.evening_us, self.night_us

    @property
    def lengths_us(self) -> tuple[int, int, int]:
        day, evening, night = self.starts_us
        return (evening - day) % DAY_US, (night - evening) % DAY_US, (day - night) % DAY_US

    @property
    def labels(self) -> tuple[str, ...]:
        """The three starts as a clock shows them."""
        return tuple(f"{clock.from_us(us, None):%H:%M}" for us in self.starts_us)

    def edges(self, first_us: int, last_us: int, zone: tzinfo | None) -> tuple[Times, Times]:
        """Instants around a stretch at which the part may change, and the part that each begins."""
        times, walls = _candidates(self._wall_edges, first_us - 2 * DAY_US, last_us + 2 * DAY_US, zone)
        ends_us = np.cumsum(self.lengths_us)
        return times, np.searchsorted(ends_us, (walls - self.day_us) % DAY_US, side="right")

    def _wall_edges(self, first_us: int, last_us: int) -> Times:
        midnights_us = np.arange(first_us // DAY_US, last_us // DAY_US + 1, dtype=np.int64) * DAY_US
        return distinct(np.add.outer(midnights_us, self.starts_us))


def _candidates(
    wall_edges: Callable[[int, int], Times], first_us: int, last_us: int, zone: tzinfo | None
) -> tuple[Times, Times]:
    """Each instant at which the clock shows an edge or is moved, and what it shows then."""
    offsets = clock.offsets(first_us, last_us, zone)
    ends_us = [since_us for since_us, _ in offsets[1:]] + [last_us]
    times, walls = [], []
    for (since_us, offset_us), until_us in zip(offsets, ends_us, strict=True):
        low_us, high_us = since_us + offset_us, until_us + offset_us
        edges_us = wall_edges(low_us, high_us)
        walls.append(np.r_[low_us, edges_us[(edges_us > low_us) & (edges_us < high_us)]])
        times.append(walls[-1] - offset_us)
    return np.concatenate(times), np.concatenate(walls)
