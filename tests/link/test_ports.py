"""Finding a node's port, and opening and closing it without a reset."""

import errno
from types import SimpleNamespace

import pytest
import serial

from sonometer.device import ports
from sonometer.device.link import NoAnswer, NodeLink
from sonometer.errors import DeviceError, InputError
from tests.link.stage import ScriptedNode, plug_in


class Silent(ScriptedNode):
    def write(self, data):
        pass


def test_only_likely_usb_ports_are_tried_and_espressifs_first(monkeypatch):
    found = [("ttyS0", None), ("ttyUSB0", 0x1A86), ("modem", 0x1199), ("ttyACM0", 0x303A)]
    listed = [SimpleNamespace(device=device, vid=vid) for device, vid in found]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
    assert ports.find_ports() == ["ttyACM0", "ttyUSB0"]


def test_the_handshake_picks_the_node_among_other_devices(monkeypatch):
    other = Silent()
    plug_in(monkeypatch, a=other, b=ports.PortBusy("busy", ""), c=ScriptedNode("cd34"))
    with NodeLink(timeout_s=0.02, patience_s=0.05) as link:
        assert (link.port, link.node_id) == ("c", "cd34")
    assert other.lines_set[-1] == "closed"


@pytest.mark.parametrize(
    ("nodes", "error", "words"),
    [
        ({}, ports.PortMissing, "data cable"),
        ({"a": Silent()}, NoAnswer, "sonometer deploy"),
        ({"a": Silent(), "b": ports.PortBusy("b is busy", "")}, ports.PortBusy, "b is busy"),
        ({"a": ScriptedNode("aa"), "b": ScriptedNode("bb")}, InputError, "aa on a, bb on b"),
    ],
)
def test_no_single_node_gets_a_message(monkeypatch, nodes, error, words):
    plug_in(monkeypatch, **nodes)
    with pytest.raises(error, match=words), NodeLink(timeout_s=0.02, patience_s=0.05):
        pass


def test_another_node_on_the_same_cable_never_passes_for_the_first(monkeypatch):
    def unplugged(data):
        raise serial.SerialException("device disconnected")

    first, second = ScriptedNode("aa"), ScriptedNode("bb")
    plug_in(monkeypatch, a=first)
    with NodeLink(patience_s=0.4) as link:
        first.write = unplugged
        plug_in(monkeypatch, a=second)
        with pytest.raises(DeviceError, match="went away"):
            link.status()
        assert set(second.commands) <= {"hello"}
        plug_in(monkeypatch, renamed=ScriptedNode("aa"))
        link._patience_s = 60
        assert (link.status().node_id, link.port) == ("aa", "renamed")


def test_rts_is_never_asserted_without_dtr(monkeypatch):
    port = ScriptedNode()
    port.open = lambda: port.lines_set.append("opened")
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    ports.close_port(ports.open_port("ttyUSB0"))
    assert port.lines_set == ["opened", ("rts", False), ("dtr", False), "closed"]

    port.lines_set = []
    monkeypatch.setattr(ports, "_needs_lines_raised_by_hand", lambda _: True)
    ports.open_port("COM3")
    assert port.lines_set == [("dtr", False), ("rts", False), "opened", ("dtr", True), ("rts", True)]


@pytest.mark.parametrize(
    ("raised", "error", "remedy"),
    [
        (serial.SerialException(errno.EBUSY, "could not open port"), ports.PortBusy, "serial monitor"),
        (serial.SerialException(errno.EAGAIN, "Could not exclusively lock port"), ports.PortBusy, "mpremote"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13)"), ports.PortBusy, "Close"),
        (serial.SerialException(errno.EACCES, "could not open port"), ports.PortForbidden, "dialout"),
        (serial.SerialException(errno.ENOENT, "could not open port"), ports.PortMissing, "cable"),
    ],
)
def test_a_port_that_will_not_open_is_explained(monkeypatch, raised, error, remedy):
    def fail():
        raise raised

    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: SimpleNamespace(open=fail))
    with pytest.raises(error, match=remedy):
        ports.open_port("somewhere")
