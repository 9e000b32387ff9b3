"""The times when the node listens and the person waits: a countdown, with the level live."""

import contextlib
import itertools
from collections.abc import Callable

from rich.console import RenderableType
from rich.text import Text

from sonometer.device.display import level_bar
from sonometer.device.link import NodeLink
from sonometer.device.replies import Point, Second
from sonometer.errors import DeviceError
from sonometer.survey.dialogue import Dialogue
from sonometer_core import procedure

# The S time weighting falls by only 4.3 dB a second, so it shows a calibrator for a quarter of a minute.
_MAX_SETTLING_S = 30
_SETTLED_FALL_DB = 0.5
_SETTLED_OVER_LEQ_DB = 6


def level_line(label: str, second: Second) -> RenderableType:
    """One line with the level of the last second."""
    return Text.assemble(f"{label}   LAeq,1s ", level_bar(second.levels_db["LAeq"], 24))


def count_down(link: NodeLink, dialogue: Dialogue, seconds: int) -> None:
    """Let the person step away, and then let the sound of that die out of LASmax."""
    with dialogue.live() as show:
        pairs = itertools.pairwise(link.seconds())
        for left_s, (previous, second) in zip(range(seconds - 2, -_MAX_SETTLING_S, -1), pairs, strict=False):
            if left_s <= 0 and not _is_decaying(previous, second):
                return
            show(level_line(f"Starting in {left_s:3} s" if left_s > 0 else "Letting it settle", second))


def _is_decaying(previous: Second, second: Second) -> bool:
    before_db, now_db, mean_db = (
        previous.levels_db["LASmax"],
        second.levels_db["LASmax"],
        second.levels_db["LAeq"],
    )
    if before_db is None or now_db is None or mean_db is None:
        return False
    return before_db - now_db > _SETTLED_FALL_DB or now_db - mean_db > _SETTLED_OVER_LEQ_DB


def listen(link: NodeLink, dialogue: Dialogue, seconds: int) -> Point:
    """Measure without a gap. However this ends, the node is free to write its flash again."""
    try:
        link.start_point(seconds)
        with dialogue.live() as show:
            return _follow(link, show)
    except KeyboardInterrupt:
        with contextlib.suppress(DeviceError):
            link.cancel_point()
        raise


def _follow(link: NodeLink, show: Callable[[RenderableType], None]) -> Point:
    seconds = link.seconds()
    while (point := link.point()).state in ("waiting", "running"):
        show(level_line(f"Measuring, {point.seconds - point.done_s:3} s left", next(seconds)))
    return point


def fault_of(point: Point) -> str:
    """Why a measurement cannot be used; empty if it can."""
    if point.state != "done" or point.start is None or point.end is None:
        return "The node restarted during the point."
    if point.dead or point.level_db is None:
        return "The microphone gave no signal."
    if point.overload:
        return "The microphone was overloaded."
    if not procedure.is_long_enough(point.seconds - point.lost_s):
        return (
            f"The node lost {point.lost_s:.1f} s of sound, which leaves under {procedure.MIN_DURATION_S} s."
        )
    return ""
