"""Where to put the microphone: clear of every surface, far apart, and at varied heights (§7.3)."""

import itertools
import math

from sonometer.survey.state import Position
from sonometer_core import procedure

_HEIGHTS_M = (1.2, 1.6, 1.4)
_TRIES = 200

# Steps of the R2 sequence. It fills a rectangle evenly but never along its lines of symmetry, where room
# modes would make the points agree with each other and not with the room.
_STEPS = (0.7548776662, 0.5698402910)


def suggest(count: int, length_m: float, width_m: float, height_m: float | None) -> list[Position]:
    """The best spread that was found. A small room may have none that keeps the standard's distances."""
    places = [
        (_inside(length_m, number * _STEPS[0] % 1), _inside(width_m, number * _STEPS[1] % 1))
        for number in range(_TRIES + count)
    ]
    tries = (_raised(places[first : first + count], height_m) for first in range(_TRIES))
    even = max(tries, key=_least_spacing_m)
    if _least_spacing_m(even) >= procedure.MIN_SPACING_M:
        return even
    return max(even, _raised(_farthest(count, places), height_m), key=_least_spacing_m)


def keep_their_distances(positions: list[Position], size_m: tuple[float | None, ...]) -> bool:
    """Whether all are 1 m from the room's surfaces and 0.7 m from each other."""
    clear = all(
        procedure.clearance_m(position, size_m) >= procedure.MIN_CLEARANCE_M for position in positions
    )
    return clear and _least_spacing_m(positions) >= procedure.MIN_SPACING_M


def _farthest(count: int, places: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """For a cramped room: from one corner, always the place that is farthest from those chosen."""
    chosen = [min(places)]
    while len(chosen) < count:
        chosen.append(max(places, key=lambda place: min(math.dist(place, other) for other in chosen)))
    return chosen


def _raised(places: list[tuple[float, float]], height_m: float | None) -> list[Position]:
    """Places on the floor, each given a height, in the order of a walk along the room."""
    highest_m = max(_HEIGHTS_M) if height_m is None else _inside(height_m, 1)
    return [
        (*place, min(up_m, highest_m)) for place, up_m in zip(sorted(places), itertools.cycle(_HEIGHTS_M))
    ]


def _inside(side_m: float, share: float) -> float:
    """A place along one side, in whole decimetres, within the part that is clear of both ends."""
    first_dm = round(10 * procedure.MIN_CLEARANCE_M)
    last_dm = int(10 * (side_m - procedure.MIN_CLEARANCE_M) + 1e-6)
    return round(side_m / 2, 1) if last_dm < first_dm else round(first_dm + share * (last_dm - first_dm)) / 10


def _least_spacing_m(positions: list[Position]) -> float:
    pairs = itertools.combinations(positions, 2)
    return min((procedure.spacing_m(*pair) for pair in pairs), default=procedure.MIN_SPACING_M)
