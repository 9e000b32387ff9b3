"""The room from above, with the points where they stood."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from sonometer.report import drawing
from sonometer.report.words import Words
from sonometer_core.procedure import MIN_CLEARANCE_M

_SAME_PLACE = 0.04  # of the plan's longer side: labels any closer would overprint


def draw_plan(
    axes: Axes,
    positions_m: Mapping[str, Sequence[float]],
    length_m: float | None,
    width_m: float | None,
    words: Words,
) -> None:
    """Draw the labelled positions to scale, and the walls if the room's size is known."""
    along_m, across_m = ([position[axis] for position in positions_m.values()] for axis in (0, 1))
    right_m = max(length_m or max(along_m) + MIN_CLEARANCE_M, *along_m)
    top_m = max(width_m or max(across_m) + MIN_CLEARANCE_M, *across_m)
    longer_m = max(right_m, top_m)
    if length_m and width_m:
        _draw_walls(axes, length_m, width_m)
    else:
        axes.grid()
    axes.plot(along_m, across_m, "o", color=drawing.BLUE, markersize=5, zorder=3, clip_on=False)
    for place_m, labels in _by_place(positions_m, _SAME_PLACE * longer_m).items():
        axes.annotate(", ".join(labels), place_m, xytext=(0, 5), textcoords="offset points", ha="center")
    rim_m = 0.03 * longer_m
    axes.set(
        xlim=(min(0, *along_m) - rim_m, right_m + rim_m), ylim=(min(0, *across_m) - rim_m, top_m + rim_m)
    )
    axes.set(aspect="equal", xlabel=words("figure.length"), ylabel=words("figure.width"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        drawing.localise(axis, words.language)


def _draw_walls(axes: Axes, length_m: float, width_m: float) -> None:
    """The walls, and along them the strip in which no point should stand."""
    axes.add_patch(
        Rectangle((0, 0), length_m, width_m, facecolor="#eef1f5", edgecolor=drawing.INK, linewidth=1.6)
    )
    inner_m = (length_m - 2 * MIN_CLEARANCE_M, width_m - 2 * MIN_CLEARANCE_M)
    if min(inner_m) > 0:
        corner_m = (MIN_CLEARANCE_M, MIN_CLEARANCE_M)
        axes.add_patch(
            Rectangle(corner_m, *inner_m, facecolor="white", edgecolor=drawing.RULE, linestyle="--")
        )


def _by_place(
    positions_m: Mapping[str, Sequence[float]], near_m: float
) -> dict[tuple[float, float], list[str]]:
    places: dict[tuple[float, float], list[str]] = {}
    for label, position in positions_m.items():
        here = (position[0], position[1])
        places.setdefault(next((at for at in places if math.dist(at, here) < near_m), here), []).append(label)
    return places
