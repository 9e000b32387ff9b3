"""Spectra as vertical bars, as the standard draws them: octaves over the NC curves, and thirds."""

import math
from collections.abc import Collection, Iterable, Mapping

from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from sonometer.report import drawing, formats
from sonometer.report.words import Words
from sonometer_core import nc
from sonometer_core.bands import THIRDS_HZ

_BAR_WIDTH = 0.5


def draw_octaves(
    axes: Axes,
    octaves_db: Mapping[float, float],
    *,
    language: str = "en",
    reference_nc: int | None = None,
    limit_nc: int | None = None,
    floor_db: Mapping[float, float] | None = None,
) -> None:
    """Draw the octaves from 63 Hz to 8 kHz over the NC curves, with the band that decides the rating dark."""
    words = Words(language)
    levels_db = _finite(octaves_db, nc.BANDS_HZ)
    rating = None if nc.missing_hz(levels_db) else nc.rate(levels_db)
    bottom_db, top_db = _range_db([*levels_db.values(), 10, 60, nc.curve(limit_nc or nc.LOWEST)[63]])
    _frame(axes, bottom_db, top_db, words("figure.octave_axis"), words)
    axes.set_xticks(range(len(nc.BANDS_HZ)), [formats.band(hz, language) for hz in nc.BANDS_HZ])
    axes.set_xlim(-0.5, len(nc.BANDS_HZ) + 0.15)
    _draw_curves(axes, top_db, reference_nc, limit_nc, words)

    for hz, level_db in levels_db.items():
        decides = rating is not None and hz == rating.band_hz
        place = nc.BANDS_HZ.index(hz)
        axes.bar(
            place,
            level_db - bottom_db,
            _BAR_WIDTH,
            bottom_db,
            color=drawing.BLUE if decides else drawing.PALE_BLUE,
            label=words("figure.deciding_band") if decides else None,
            zorder=2,
        )
        # At the foot of its bar a value is clear of every curve.
        axes.annotate(
            words.level(level_db),
            (place, bottom_db),
            xytext=(0, 3),
            textcoords="offset points",
            ha="center",
            color="white" if decides else drawing.INK,
            zorder=5,
        )
    _draw_floor(axes, nc.BANDS_HZ, floor_db or {}, _BAR_WIDTH, words)
    drawing.legend(axes)


def draw_thirds(
    axes: Axes,
    thirds_db: Mapping[float, float],
    tones_hz: Collection[float] = (),
    *,
    language: str = "en",
    floor_db: Mapping[float, float] | None = None,
) -> None:
    """Draw third-octave bands, with the tonal ones marked."""
    words = Words(language)
    levels_db = _finite(thirds_db, thirds_db)
    bands_hz = tuple(hz for hz in THIRDS_HZ if min(thirds_db) <= hz <= max(thirds_db))
    bottom_db, top_db = _range_db(list(levels_db.values()) or [0])
    _frame(axes, bottom_db, top_db, words("figure.third_axis"), words)
    axes.set_xticks(range(len(bands_hz)), [formats.band(hz, language) for hz in bands_hz])
    size = 7 if len(bands_hz) <= 27 else 5.5
    axes.tick_params(axis="x", labelsize=size)
    axes.set_xlim(-0.7, len(bands_hz) - 0.3)
    axes.grid(axis="y")
    for tonal, colour, label in ((False, drawing.PALE_BLUE, None), (True, drawing.RED, words("figure.tone"))):
        chosen_hz = [hz for hz in levels_db if (hz in tones_hz) == tonal]
        if chosen_hz:
            places = [bands_hz.index(hz) for hz in chosen_hz]
            heights_db = [levels_db[hz] - bottom_db for hz in chosen_hz]
            bars = axes.bar(places, heights_db, 0.72, bottom_db, color=colour, label=label)
            values = [words.level(levels_db[hz]) for hz in chosen_hz]
            axes.bar_label(bars, values, padding=1.5, fontsize=size)
            if tonal:
                axes.bar_label(bars, [words.hertz(hz) for hz in chosen_hz], padding=10, color=colour)
    _draw_floor(axes, bands_hz, floor_db or {}, 0.72, words)
    drawing.legend(axes)


def _finite(levels_db: Mapping[float, float], bands_hz: Iterable[float]) -> dict[float, float]:
    return {hz: levels_db[hz] for hz in bands_hz if math.isfinite(levels_db.get(hz, math.nan))}


def _range_db(levels_db: list[float]) -> tuple[int, int]:
    """Whole tens of decibels that leave every bar some height, and room for a label above it."""
    return 10 * math.floor((min(levels_db) - 6) / 10), 10 * math.ceil((max(levels_db) + 7) / 10)


def _frame(axes: Axes, bottom_db: int, top_db: int, label: str, words: Words) -> None:
    axes.set_ylim(bottom_db, top_db)
    axes.yaxis.set_major_locator(MultipleLocator(10 if top_db - bottom_db <= 100 else 20))
    axes.set_xlabel(label)
    axes.set_ylabel(words("figure.band_level"))


def _draw_curves(
    axes: Axes, top_db: int, reference_nc: int | None, limit_nc: int | None, words: Words
) -> None:
    marked = {
        reference_nc: ("figure.reference", drawing.GREEN, "--"),
        limit_nc: ("figure.limit", drawing.RED, "-"),
    }
    for number in range(nc.LOWEST, nc.HIGHEST + 1, nc.NORMATIVE_STEP):
        curve_db = list(nc.curve(number).values())
        if curve_db[-1] > top_db - 5:
            break
        colour = drawing.MUTED
        if number in marked:
            key, colour, dashes = marked[number]
            axes.plot(curve_db, dashes, color=colour, linewidth=1.2, zorder=4, label=words(key, nc=number))
            axes.plot(curve_db, color="white", linewidth=2.2, zorder=3.5)  # keeps it clear of a dark bar
        else:
            axes.plot(curve_db, color=drawing.RULE, linewidth=0.6, zorder=1)
        end = (len(curve_db) - 1 + _BAR_WIDTH / 2 + 0.08, curve_db[-1])
        axes.text(*end, f"NC {number}", color=colour, fontsize="small", va="center")


def _draw_floor(
    axes: Axes, bands_hz: tuple[float, ...], floor_db: Mapping[float, float], width: float, words: Words
) -> None:
    shown_db = {hz: db for hz, db in _finite(floor_db, bands_hz).items() if db > axes.get_ylim()[0]}
    if shown_db:
        places = [bands_hz.index(hz) for hz in shown_db]
        axes.hlines(
            list(shown_db.values()),
            [place - width / 2 for place in places],
            [place + width / 2 for place in places],
            color=drawing.AMBER,
            linewidth=1.2,
            zorder=3,
            label=words("figure.floor"),
        )
