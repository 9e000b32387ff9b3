import contextlib
from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from serial.urlhandler import protocol_socket

from sonometer.virtual import VirtualNode


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    """No test may find, and so open, a serial port of the machine that runs it."""
    monkeypatch.setattr(list_ports, "comports", lambda: [])


@pytest.fixture(autouse=True)
def quick_closing(monkeypatch):
    """pyserial pauses for 0.3 s after closing a socket, for the sake of servers slower than ours."""
    monkeypatch.setattr(protocol_socket, "time", SimpleNamespace(sleep=lambda seconds: None))


@pytest.fixture
def start_node(micropython):
    """Start virtual nodes that keep pace with the host, and are ready to answer. They end with the test."""
    with contextlib.ExitStack() as stack:

        def start(sound=None, **options):
            node = stack.enter_context(VirtualNode(sound, **{"speed": "host", **options}))
            node.advance(0.5 if options.get("blank") else 2.5)
            return node

        yield start
