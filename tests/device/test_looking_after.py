"""`status`, `live` and `config`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from sonometer.device import configuration, display
from sonometer.device.replies import Second
from sonometer.errors import InputError
from sonometer.virtual import sounds
from sonometer_core import bands, settings
from tests.device.helpers import raw_repl, status_of


def test_status_shows_load_coverage_clock_calibration_and_flash(cli, start_node):
    node = start_node(sounds.tone(1000, 94), faults=["unset-clock"], sensitivity_error_db=0.5)
    before = cli("status", "--port", node.url).out
    for text in (
        "35% of the processor (modelled",
        "of this boot's audio",
        "UNSET",
        "within ±1 dB",
        "days left",
    ):
        assert text in before
    assert "have their dates" in cli("config", "--set-clock", "--port", node.url).err
    cli("calibrate", "--port", node.url)
    assert "with a calibrator: read 94.5 dB for 94.0 dB" in cli("status", "--port", node.url).out
    status = cli("status", "--port", node.url, "--json").json
    assert status["calibration"]["reference_db"] == 94
    assert status["load"] == pytest.approx(0.35, abs=0.02)
    assert 0.9 < status["coverage"] < 1
    assert 1 < status["flash_days_left"] < 4  # under 2 MiB at about 10 bytes a second
    assert abs(status["clock_error_s"]) < 120


def test_live_gives_levels_and_spectrum_as_json_as_lines_and_as_a_picture(cli, start_node, monkeypatch):
    node = start_node(sounds.tone(500, 80))
    first, second = cli("live", "--port", node.url, "--seconds", 2, "--json").json["seconds"]
    assert second["uptime_s"] > first["uptime_s"]
    assert (second["LAeq"], second["LCpeak"], second["bands"]["500"]) == pytest.approx(
        (76.8, 83, 80), abs=0.2
    )
    heading, line = cli("live", "--port", node.url, "--seconds", 1).out.splitlines()
    assert float(dict(zip(heading.split(), line.split(), strict=True))["500"]) == pytest.approx(80, abs=0.2)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "██████" in cli("live", "--port", node.url, "--seconds", 1).out
    node.inject("zeros")
    node.advance(1)
    dead = cli("live", "--port", node.url, "--json").json["seconds"][0]
    assert (dead["dead"], dead["LAeq"]) == (True, None)


@pytest.mark.parametrize("bandwidth", ["octave", "third"])
def test_the_picture_fits_a_terminal_and_puts_a_band_over_its_label(bandwidth):
    bands_db = dict.fromkeys(bands.MEASURED_HZ[bandwidth]) | {1000: 60.0}
    second = Second(
        1, 5, None, 1.0, dict.fromkeys(settings.LEVELS, 130.0), bands_db, True, False, False, False
    )
    console = Console(width=200, color_system=None)
    with console.capture() as captured:
        console.print(display.live_view(second))
    lines = captured.get().splitlines()
    assert len(lines) < 22 and max(map(len, lines)) <= 80
    place = next(line for line in lines if "Hz" in line).index("1k")
    assert [line[place] for line in lines[3:15]] == [" "] * 6 + ["█"] * 6
    assert "overload" in lines[2]


def test_config_lists_changes_and_takes_effect(cli, start_node):
    node = start_node()
    listed = cli("config", "--port", node.url).out.splitlines()
    assert [line.split()[0] for line in listed] == list(configuration.MEANINGS)
    result = cli(
        "config", "bands=third", "name=Quarto 1 – João", "levels=laeq,lcpeak", "--port", node.url, "--json"
    ).json
    assert result["changed"] == ["name", "bands", "levels"]
    assert result["settings"]["levels"] == ["LAeq", "LCpeak"]
    status = status_of(node)
    assert (status.name, status.bands, status.boot) == ("Quarto 1 – João", "third", 2)
    assert "already" in cli("config", "bands=third", "--port", node.url).out
    assert node.boots == 2


def test_naming_a_microphone_brings_its_figures_and_drops_the_others_calibration(cli, start_node):
    node = start_node(sounds.tone(1000, 94))
    cli("calibrate", "--port", node.url)
    outcome = cli("config", "mic=IM69D130", "--port", node.url, "--json")
    chosen = outcome.json["settings"]
    assert (chosen["microphone"], chosen["sensitivity_dbfs"], chosen["equaliser"]) == (
        "im69d130",
        -36,
        "im69d130",
    )
    assert "calibrate` again" in outcome.err
    assert status_of(node).calibration is None
    own = cli("config", "mic=Home-made", "sensitivity_dbfs=−30,5", "--port", node.url, "--json").json[
        "settings"
    ]
    assert (own["sensitivity_dbfs"], own["equaliser"], own["floor_db"]) == (-30.5, None, None)


def test_settings_that_the_chip_cannot_take_are_refused_unwritten(cli, start_node):
    node = start_node(board="esp32-c3")
    for change, message in [
        ("bands=third", "must be octave"),
        ("sd=14", "needs for its flash"),
        ("sd=40", "does not have"),
        ("sd=5", "three different pins"),
        ("board=esp32-devkitc", "Choose the board esp32-c3"),
        ("microphone=inmp44", "Did you mean inmp441?"),
    ]:
        outcome = cli("config", "name=Changed", change, "--port", node.url)
        assert (outcome.code, message in outcome.err) == (2, True), outcome.err
    assert (node.boots, status_of(node).name) == (1, "")


def test_a_broken_settings_file_does_not_stop_the_node_and_config_mends_it(cli, start_node):
    node = start_node(settings={"name": "Hall"})
    with raw_repl(node) as run:
        run("""with open("settings.json", "w") as file: file.write('{"bands": ')""")
    node.cut_power()
    assert "settings.json was not used" in cli("doctor", "--port", node.url).out
    assert cli("config", "name=Hall", "--port", node.url).code == 0
    assert status_of(node).problems == ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("bnads=third", "Did you mean bands?"),
        ("bands", "bands=VALUE"),
        ("bands=half", "one of octave, third"),
        ("flush_s=2", "from 5 to 120"),
        ("flush_s=nan", "from 5 to 120"),
        ("levels=LCeq", "LAeq"),
        ("equaliser=1,2", "equaliser must be"),
        ("name=" + "x" * 41, "40 characters"),
    ],
)
def test_bad_settings_are_refused_before_a_node_is_looked_for(cli, change, message):
    outcome = cli("config", change)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_every_setting_is_explained_and_reads_back_as_it_is_shown():
    assert configuration.MEANINGS.keys() == settings.DEFAULTS.keys()
    shown = [f"{key}={configuration.as_typed(value)}" for key, value in settings.DEFAULTS.items()]
    assert configuration.parse_changes(shown) == settings.DEFAULTS


@given(st.sampled_from(sorted(settings.DEFAULTS)), st.text() | st.text("0123456789,.-[] "))
def test_any_typed_value_is_valid_or_gets_a_message(key, text):
    changes = configuration.parse_changes([f"{key}={text}"])
    try:
        configuration.check_settings(changes, None)
    except InputError as error:
        assert key in error.cause
    else:
        assert settings.problems(changes) == []
