import json
import os
from datetime import UTC, datetime, timedelta

import pytest

from sonometer.device import profiles
from sonometer.device.replies import Probe, Second
from sonometer.device.symptoms import microphone_findings
from sonometer.virtual import sounds
from sonometer.virtual.faults import FAULTS, PORT_FAULTS
from tests.device.helpers import pulled, raw_repl

CURES = {
    "zeros": "L/R",
    "ones": "SD goes to pin 33",
    "frozen": "SCK goes to pin 26",
    "floating": "100 kΩ",
    "shifted": "shift_bits=1",
    "junk": "Nothing is needed",
    "dc": "3V3",
    "clipping": "Move it away",
    "wrong-rate": "stock image",
    "overruns": "bands=octave",
    "unset-clock": "--set-clock",
}


def codes(cli, node):
    """At the host's pace a virtual clock runs ahead of the real one, which is no concern here."""
    findings = cli("doctor", "--port", node.url, "--json").json["findings"]
    return [finding["code"] for finding in findings if finding["code"] != "clock"]


@pytest.mark.parametrize("fault", sorted(set(FAULTS) - PORT_FAULTS))
def test_each_fault_is_named_with_its_cure_and_nothing_else_is(cli, start_node, fault):
    result = cli("doctor", "--port", start_node(faults=[fault]).url, "--json").json
    (finding,) = result["findings"]
    assert finding["code"] == fault
    assert CURES[fault] in finding["cure"]
    assert result["healthy"] == (fault == "junk")


def test_a_busy_port_is_named(cli, start_node):
    outcome = cli("doctor", "--port", start_node(faults=["busy-port"]).url, "--json")
    assert (outcome.code, json.loads(outcome.out)["findings"][0]["code"]) == (1, "busy-port")
    assert "Close the serial monitor" in outcome.err


def test_a_forbidden_port_is_named(cli, start_node):
    node = start_node(faults=["busy-port"])
    cli("doctor", "--port", node.url, "--json")  # loads the modules, which another user may be unable to read
    node.mend()
    node.inject("forbidden-port")
    user = os.geteuid()
    os.seteuid(user or 65534)  # no port is forbidden to root
    try:
        outcome = cli("doctor", "--port", node.url, "--json")
    finally:
        os.seteuid(user)
    assert (outcome.code, json.loads(outcome.out)["findings"][0]["code"]) == (1, "forbidden-port")
    assert "dialout" in outcome.err


def test_no_board_and_a_blank_board_are_told_apart(cli, start_node):
    nothing, blank = cli("doctor"), cli("doctor", "--port", start_node(blank=True).url)
    assert (nothing.code, blank.code) == (1, 1)
    assert "data cable" in nothing.err
    assert "sonometer deploy" in blank.err


@pytest.mark.parametrize(
    ("microphone", "board"),
    [("inmp441", "esp32-devkitc"), ("sph0645", "esp32-devkitc"), ("im69d130", "esp32-c3")],
)
def test_a_healthy_node_raises_no_alarm_in_silence_or_in_a_loud_room(cli, start_node, microphone, board):
    node = start_node(sounds.silence(), microphone=microphone, board=board)
    assert codes(cli, node) == []
    for loud in (sounds.tone(12_000, 100), sounds.pink_noise(95), sounds.tone(70, 110)):
        node.play(loud)
        assert codes(cli, node) == []


def test_it_speaks_plainly(cli, start_node):
    node = start_node(sounds.tone(1000, 60), settings={"name": "[red]Hall"})
    assert (
        "Node [red]Hall (a0b1c2d3e4f5) is healthy. It reads LAeq 60.0 dB."
        in cli("doctor", "--port", node.url).out
    )
    node.inject("dc")
    node.inject("shifted")
    node.inject("junk")
    outcome = cli("doctor", "--port", node.url)
    assert outcome.code == 0
    assert "has 2 faults" in outcome.out
    assert [outcome.out.count(word) for word in ("FAULT", "Note", "Cause", "Cure")] == [2, 1, 3, 3]


def test_a_wrong_data_pin_reads_zeros_and_the_cure_works(cli, start_node):
    node = start_node(settings={"sd": 32})
    assert codes(cli, node) == ["zeros"]
    cli("config", "sd=33", "--port", node.url)
    assert codes(cli, node) == []


def test_the_cure_for_a_shift_restores_the_level_and_is_questioned_when_needless(cli, start_node):
    node = start_node(sounds.tone(1000, 70), faults=["shifted"])
    assert cli("doctor", "--port", node.url, "--json").json["LAeq"] == pytest.approx(76, abs=0.1)
    cli("config", "shift_bits=1", "--port", node.url)
    cured = cli("doctor", "--port", node.url, "--json").json
    assert (cured["healthy"], cured["LAeq"]) == (True, pytest.approx(70, abs=0.1))
    node.mend()
    assert codes(cli, node) == ["not-shifted"]


def test_notes_on_a_stopped_node_a_drifted_clock_and_the_wrong_microphone(cli, start_node):
    node = start_node(
        microphone="sph0645", settings={"microphone": "inmp441"}, clock=datetime.now(UTC) - timedelta(hours=3)
    )
    with raw_repl(node):
        pass
    result = cli("doctor", "--port", node.url, "--json").json
    assert result["healthy"]
    assert {finding["code"] for finding in result["findings"]} == {"stopped", "clock", "microphone"}


def test_a_dead_microphone_is_logged_as_no_level_at_all(start_node, tmp_path):
    node = start_node(sounds.pink_noise(50))
    for fault in ("zeros", "ones", "frozen", "floating"):
        node.inject(fault)
        node.advance(2.2)
        node.mend()
        node.advance(8)
    _, rows = pulled(node, tmp_path)
    assert rows["dead"].sum() >= 8
    assert rows["excluded"].not_().sum() >= 8
    assert rows.filter(dead=True)["LAeq"].is_null().all()
    assert rows.filter(excluded=False)["LAeq"].to_list() == pytest.approx(
        [50] * rows.filter(excluded=False).height, abs=0.5
    )


def test_a_line_that_idles_low_with_stray_spikes_is_floating():
    probe = Probe(3000, 0xFFFFFFFF, 0, -0.9, 0.9, 0.0, 0.02, 0.03, 0.0, 0.97, 48_000, 0, 9)
    second = Second(1, 9, None, 1.0, {"LAeq": 88.0}, {}, False, False, False, False)
    settings = profiles.settings_for(profiles.board("esp32-c3"), profiles.microphone("inmp441"))
    assert [finding.code for finding in microphone_findings(probe, [second], settings)] == ["floating"]
