from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from sonometer.report import drawing, formats
from sonometer.report.history import draw_history, level_range_db
from sonometer.report.plan import draw_plan
from sonometer.report.spectrum import draw_octaves, draw_thirds
from sonometer.report.words import Words
from sonometer.rooms.results import History, Span
from tests.report.rooms import OCTAVES_DB


@pytest.fixture
def axes():
    with drawing.figure_style():
        yield Figure().subplots()


def tops_by_colour(axes, colour):
    return [bar.get_y() + bar.get_height() for bar in axes.patches if to_hex(bar.get_facecolor()) == colour]


def history(offset_s, levels_db):
    ones = np.ones(len(offset_s))
    return History(
        offset_s=np.array(offset_s, float),
        duration_s=ones,
        LAeq=np.array(levels_db, float),
        LASmax=None,
        used=ones > 0,
    )


def test_octaves_are_bars_under_the_curves_of_table_2_with_the_deciding_band_dark(axes):
    draw_octaves(axes, OCTAVES_DB | {250: 47.0}, reference_nc=30, limit_nc=35)
    assert tops_by_colour(axes, drawing.BLUE) == [47.0]
    assert tops_by_colour(axes, drawing.PALE_BLUE) == pytest.approx([48, 41.2, 31, 27.3, 23.9, 20.1, 17.4])
    curves = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert curves["Limit, NC 35"] == [60, 52, 45, 40, 36, 34, 33, 32]
    assert curves["Reference, NC 30"] == [57, 48, 41, 35, 32, 29, 28, 27]


def test_a_spectrum_with_a_gap_has_no_deciding_band(axes):
    draw_octaves(axes, {63: -4.0, 125: float("nan"), 1000: 120.0})
    assert tops_by_colour(axes, drawing.PALE_BLUE) == [-4, 120]
    assert tops_by_colour(axes, drawing.BLUE) == []


def test_only_tonal_thirds_are_marked(axes):
    draw_thirds(axes, {25: 30, 31.5: 50.5, 40: 31}, [31.5], language="pt")
    assert tops_by_colour(axes, drawing.RED) == [50.5]
    assert "31,5\xa0Hz" in [text.get_text() for text in axes.texts]


def test_a_history_shades_its_exclusions_and_leaves_gaps_open(axes):
    spans = [Span(start_s=1, end_s=3, kind="excluded")]
    draw_history(axes, history([0, 1, 2, 10], [30, 50, 31, 32]), spans, (20, 60), Words("en"))
    times_s, levels_db = axes.lines[0].get_data()
    assert list(times_s[np.isnan(levels_db)]) == [3]
    assert list(axes.collections[0].get_paths()[0].get_extents().intervalx) == [1, 3]


def test_a_long_history_keeps_its_peak(axes):
    levels_db = np.full(200_000, 35.0)
    levels_db[123_456] = 80
    long = history(np.arange(200_000), levels_db)
    draw_history(axes, long, [], level_range_db([long]), Words("en"))
    drawn_db = axes.lines[0].get_ydata()
    assert (drawn_db.min(), drawn_db.max()) == (35, 80)
    assert len(drawn_db) < 3000
    assert axes.get_ylim()[1] > 80


def test_the_plan_is_to_scale_and_joins_labels_at_one_place(axes):
    draw_plan(axes, {"p1": (1, 2, 1.2), "p2": (1, 2, 2.0), "p3": (3, 1)}, 4.4, 3.4, Words("pt"))
    assert {text.get_text(): text.xy for text in axes.texts} == {"p1, p2": (1, 2), "p3": (3, 1)}
    assert axes.get_aspect() == 1


def test_figures_never_read_text_as_mathematics(axes):
    axes.set_title(r"$\nonsense$ <b>")
    assert r"$\nonsense$ &lt;b&gt;" in drawing.svg(axes.figure)


@pytest.mark.parametrize(
    ("level_db", "written"),
    [(40.05, "40,1"), (-0.04, "0,0"), (-2.5, "−2,5"), (None, "–"), (float("-inf"), "–")],
)
def test_levels_are_rounded_as_the_verdict_rounds_them(level_db, written):
    assert formats.level(level_db, "pt") == written


def test_numbers_dates_and_zones():
    assert [formats.plain(value, "pt") for value in (100, 2.7, 0, -0.001)] == ["100", "2,7", "0", "0"]
    when = datetime(2026, 3, 4, 14, 5)
    assert (formats.day(when, "pt"), formats.day(when, "en")) == ("04/03/2026", "2026-03-04")
    zones = (None, UTC, timezone(timedelta(hours=-3)))
    assert [formats.zone(when.replace(tzinfo=zone)) for zone in zones] == ["", "UTC", "UTC−03:00"]
