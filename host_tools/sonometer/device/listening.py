"""Listening to a node during a calibration, with those seconds flagged so that no analysis uses them."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sonometer.device.link import NodeLink
from sonometer.device.replies import Second
from sonometer.errors import DeviceError
from sonometer_core import decibels

OnSecond = Callable[[Second], None] | None

_FLAG_S, _FLAG_AGAIN_S, _FLAG_AFTER_S = 30, 10, 3


class CalibrationRefused(DeviceError):
    """What the node heard cannot be trusted, so nothing was changed or logged."""


@dataclass(frozen=True)
class Stretch:
    """The equivalent levels of some seconds, and the range of their LAeq."""

    level_db: float
    bands_db: Mapping[float, float]
    spread_db: float
    seconds: int


@contextlib.contextmanager
def flagging(link: NodeLink, after_s: int = _FLAG_AFTER_S) -> Iterator[None]:
    """The flag outlasts the block by a moment, which bridges to `wait_for_removal`."""
    link.mark_calibrating(_FLAG_S)
    try:
        yield
    except CalibrationRefused:
        link.mark_calibrating(after_s)
        raise
    link.mark_calibrating(after_s)


def flagged_seconds(link: NodeLink, on_second: OnSecond) -> Iterator[Second]:
    """The flag is renewed in short terms, so that it lapses soon if this program dies."""
    renewed = (0, 0)
    for second in link.seconds():
        if second.boot != renewed[0] or second.uptime_s >= renewed[1] + _FLAG_AGAIN_S:
            link.mark_calibrating(_FLAG_S)
            renewed = second.boot, second.uptime_s
        if on_second:
            on_second(second)
        yield second


def require_working(second: Second) -> None:
    """Refuse to go on with a microphone that gives no true sound."""
    if second.dead or second.wrong_rate:
        raise CalibrationRefused("The microphone is not working.", "Run `sonometer doctor` to find out why.")


def listen(link: NodeLink, count: int, on_second: OnSecond) -> Stretch:
    """Measure the next seconds, leaving out any that lost half their audio."""
    seconds = []
    with flagging(link):
        # The second under way began before the person was ready.
        for second in itertools.islice(flagged_seconds(link, on_second), 1, count + 1):
            require_working(second)
            if second.overload:
                raise CalibrationRefused("The microphone is overloaded.", "Lower the sound, and try again.")
            if second.coverage >= 0.5:
                seconds.append(second)
    levels_db = _known([second.levels_db["LAeq"] for second in seconds])
    if 2 * len(levels_db) <= count:
        raise CalibrationRefused(
            "The node is losing most of its audio.", "Run `sonometer doctor` to find out why."
        )
    by_band = {hz: _known([second.bands_db.get(hz) for second in seconds]) for hz in seconds[0].bands_db}
    bands_db = {hz: decibels.energy_mean(band_db) for hz, band_db in by_band.items() if band_db}
    return Stretch(decibels.energy_mean(levels_db), bands_db, range_db(levels_db), len(levels_db))


def _known(levels_db: Sequence[float | None]) -> list[float]:
    return [level_db for level_db in levels_db if level_db is not None]


def range_db(levels_db: Sequence[float]) -> float:
    """The highest level less the lowest."""
    return round(max(levels_db) - min(levels_db), 2)
