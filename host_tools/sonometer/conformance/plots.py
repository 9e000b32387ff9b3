"""The measured points over their limits."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from sonometer import atomic
from sonometer.conformance import limits
from sonometer.conformance.bench import Point
from sonometer.conformance.suite import Results
from sonometer.report.drawing import AMBER, BLUE, INK, RED, figure_style

# Later engines are drawn smaller, so that one that agrees with another does not hide it.
_MARKS = ((INK, 4.5), (BLUE, 4.0), (AMBER, 2.6), ("#2e8b57", 1.2))
_HZ_TICKS = (10, 31.5, 100, 315, 1000, 3150, 10000)
_FAR = 1000  # stands for an infinite limit


def write_plots(results: Results, folder: Path) -> None:
    """One PNG for each figure of the page."""
    for name, draw in _FIGURES.items():
        with figure_style(), atomic.replacing(folder / f"{name}.png") as scratch:
            figure = Figure(layout="constrained")
            draw(figure, results)
            figure.savefig(scratch, dpi=100, facecolor="white", metadata={"Software": None})


def _forbid(axes: Axes, x: Sequence[float], lower: Sequence[float], upper: Sequence[float]) -> None:
    """Shade what lies outside the limits."""
    for limit, beyond in ((lower, -_FAR), (upper, _FAR)):
        edge = np.clip(limit, -_FAR, _FAR)
        axes.fill_between(x, edge, beyond, color=RED, alpha=0.12, linewidth=0)
        axes.plot(x, edge, color=RED, linewidth=0.8)


def _dots(axes: Axes, points: Sequence[Point], colour: str, size: float, clip: bool = True) -> None:
    x, y = [point.x for point in points], [point.value for point in points]
    axes.plot(
        x,
        y,
        linestyle="",
        marker="o",
        markersize=size,
        markeredgewidth=0,
        color=colour,
        clip_on=clip,
        in_layout=False,
    )


def _log_axis(axes: Axes, ticks: Sequence[float], label: str) -> None:
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(label)


def _panel(axes: Axes, results: Results, check: str, title: str, reach: float) -> None:
    """Every engine's deviations in one check. Call it once the x axis is set."""
    allowed = {point.x: point.limits for point in next(iter(results.values()))[check]}
    x = sorted(allowed)
    _forbid(axes, x, [allowed[at].lower for at in x], [allowed[at].upper for at in x])
    for points, (colour, size) in zip(results.values(), _MARKS, strict=False):
        _dots(axes, points[check], colour, size, clip=False)
    axes.set(title=title, xlim=(x[0], x[-1]), ylim=(-reach, reach), ylabel="Deviation, dB")


def _legend(figure: Figure, results: Results) -> None:
    handles = [
        Line2D([], [], linestyle="", marker="o", color=colour, label=engine)
        for engine, (colour, _) in zip(results, _MARKS, strict=False)
    ]
    handles.append(Line2D([], [], color=RED, label="limit"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)


def _by_frequency(*panels: tuple[str, str, float]) -> Callable[[Figure, Results], None]:
    """Four panels, each given as its check, its title and the reach of its y axis."""

    def draw(figure: Figure, results: Results) -> None:
        figure.set_size_inches(10, 5.6)
        for axes, panel in zip(figure.subplots(2, 2).flat, panels, strict=True):
            _log_axis(axes, _HZ_TICKS, "Frequency, Hz")
            _panel(axes, results, *panel)
        _legend(figure, results)

    return draw


def _tonebursts(figure: Figure, results: Results) -> None:
    figure.set_size_inches(10, 3.2)
    titles = {"fast": "F maximum", "slow": "S maximum", "exposure": "Sound exposure"}
    for axes, (kind, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        _log_axis(axes, (1, 10, 100, 1000), "Burst, ms")
        _panel(axes, results, f"{kind}-bursts", title, 3.2)
    _legend(figure, results)


def _masks(bandwidth: str) -> Callable[[Figure, Results], None]:
    """All the bands of each engine on one mask, by frequency over mid-band frequency."""

    def draw(figure: Figure, results: Results) -> None:
        figure.set_size_inches(10, 2.3 * len(results))
        edge = limits.edge_ratio(bandwidth)
        ratios = np.union1d(np.geomspace(1e-2, 1e3, 2000), edge ** np.linspace(-1.001, 1.001, 400))
        rows = figure.subplots(len(results), 2, squeeze=False, width_ratios=(2, 1))
        for (wide, close), (engine, points), (colour, _) in zip(rows, results.items(), _MARKS, strict=False):
            _log_axis(wide, (0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300), "f / fm")
            _log_axis(close, [round(edge**step, 2) for step in (-1, -0.5, 0, 0.5, 1)], "f / fm")
            for axes, size in ((wide, 1.6), (close, 2.6)):
                _forbid(
                    axes, ratios.tolist(), *(side.tolist() for side in limits.band_mask(ratios, bandwidth))
                )
                _dots(
                    axes, [*points[f"{bandwidth}-pass-band"], *points[f"{bandwidth}-stop-band"]], colour, size
                )
            wide.set(title=engine, xlim=(0.02, 620), ylim=(130, -5), ylabel="Attenuation, dB")
            close.set(title="Pass band", xlim=(edge**-1.15, edge**1.15), ylim=(6, -1))

    return draw


def _linearity(figure: Figure, results: Results) -> None:
    figure.set_size_inches(10, 3.2)
    titles = {"linearity": "Broadband levels", "band-linearity": "Every band"}
    for axes, (check, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        _panel(axes, results, check, title, 0.4)
        axes.set_xlabel("Level, dBFS")
    _legend(figure, results)


_FIGURES: Mapping[str, Callable[[Figure, Results], None]] = {
    "weightings": _by_frequency(
        ("a-class-1", "A in the class 1 limits", 4.5),
        ("c-class-1", "C in the class 1 limits", 4.5),
        ("a-curve", "A, closer", 0.2),
        ("c-curve", "C, closer", 0.2),
    ),
    "tonebursts": _tonebursts,
    "octave-mask": _masks("octave"),
    "third-mask": _masks("third"),
    "band-sums": _by_frequency(
        ("octave-summation", "Summed octaves", 1),
        ("third-summation", "Summed thirds", 1),
        ("octave-bandwidth", "Effective bandwidth of octaves", 0.2),
        ("third-bandwidth", "Effective bandwidth of thirds", 0.2),
    ),
    "linearity": _linearity,
}
