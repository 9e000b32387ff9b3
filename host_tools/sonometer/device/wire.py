"""One request and its reply, over a cable that may drop, garble or delay bytes, or be pulled out."""

import json
import random
import time
from collections.abc import Callable, Mapping
from typing import Any

import serial

from sonometer.device import ports
from sonometer.errors import DeviceError
from sonometer_core import protocol

_MAX_LINE_BYTES = 16384
_QUIET_S = 0.3  # after a damaged line or a prompt, nothing more is likely to come
_REOPEN_PAUSE_S = 0.25
_MAX_RESTARTS = 3
_PROMPTS = (b">>> ", b"... ")
_LEAVE_RAW_REPL = b"\x02"
_SOFT_RESET = b"\x03\x04"

Reply = dict[str, Any]


class NoAnswer(DeviceError):
    """The port opens, but no sonometer firmware answers on it."""


def request_text(command: str, arguments: Mapping[str, object] | None = None) -> str:
    """A request as the node reads it."""
    return f"{command} {json.dumps(arguments, separators=(',', ':'))}" if arguments else command


class Wire:
    """An open port on which requests are repeated until they are answered.

    `candidates` names the ports to try if this one vanishes: a replugged board may get another name.
    """

    def __init__(self, name: str, candidates: Callable[[], list[str]], timeout_s: float) -> None:
        self.name = name
        self.restarts = 0  # of a node that was found stopped at the REPL
        self._candidates = candidates
        self._timeout_s = timeout_s
        self._port: serial.Serial | None = ports.open_port(name)
        self._number = random.SystemRandom().randrange(1, 900_000)
        self._received = b""
        self._node_id: object = None
        self._unverified = False

    def close(self) -> None:
        """Release the port."""
        if self._port is not None:
            ports.close_port(self._port)
            self._port = None

    def ask(self, text_of: Callable[[int], str], patience_s: float) -> Reply:
        """Send `text_of(attempt)` until a sound reply comes.

        An unchanged text keeps its number, by which the node knows a repeat and does not act twice.
        """
        deadline = time.monotonic() + patience_s
        first_restart, attempt, last_text = self.restarts, 0, None
        while not attempt or (time.monotonic() < deadline and self.restarts - first_restart < _MAX_RESTARTS):
            text = text_of(attempt)
            if text != last_text:
                self._number, last_text = self._number % 999_999 + 1, text
            try:
                reply = self._attempt(text, is_retry=attempt > 0)
            except OSError:  # pyserial's errors among them
                self.close()
                reply = None
            if reply is not None:
                self._node_id = self._node_id or reply.get("node_id")
                return reply
            attempt += 1
        raise self._failure(stopped=self.restarts - first_restart >= _MAX_RESTARTS)

    def _attempt(self, text: str, is_retry: bool) -> Reply | None:
        port = self._port or self._reopen()
        if port is None:
            return None
        if self._unverified:
            hello = self._exchange(port, 0, "hello", is_retry)
            if hello is None:
                return None
            if self._node_id not in (None, hello.get("node_id")):
                self.close()  # another node, which must not pass for this one
                return None
            self._unverified = False
        return self._exchange(port, self._number, text, is_retry)

    def _reopen(self) -> serial.Serial | None:
        time.sleep(_REOPEN_PAUSE_S)
        names = self._candidates()
        # Start after the port last tried, so that each gets its turn.
        turn = names.index(self.name) + 1 if self.name in names else 0
        for name in names[turn:] + names[:turn]:
            try:
                self._port = ports.open_port(name)
            except DeviceError:
                continue
            self.name, self._received, self._unverified = name, b"", True
            break
        return self._port

    def _exchange(self, port: serial.Serial, number: int, text: str, is_retry: bool) -> Reply | None:
        # The line end first clears away whatever part of a line the node holds.
        lead = _LEAVE_RAW_REPL + b"\r" if is_retry else b"\r"
        port.write(lead + protocol.frame(protocol.REQUEST, number, text))
        began = heard = time.monotonic()
        wait_s = self._timeout_s
        while (now := time.monotonic()) - heard < wait_s and now - began < 5 * self._timeout_s:
            data = port.read(4096)
            if not data:
                continue
            *lines, rest = (self._received + data).split(b"\n")
            self._received = rest[-_MAX_LINE_BYTES:]
            replies = [_parse(line) for line in lines if line.strip()]
            for reply in replies:
                if reply is not None and reply[0] == number:
                    return reply[1]
            hopeless = (None in replies and not rest) or rest.endswith(_PROMPTS)
            heard, wait_s = time.monotonic(), min(_QUIET_S, self._timeout_s) if hopeless else self._timeout_s
        if self._received.endswith(_PROMPTS):
            port.write(_SOFT_RESET)
            self._received = b""
            self.restarts += 1
        return None

    def _failure(self, stopped: bool) -> DeviceError:
        if self._port is None:
            return ports.PortMissing(
                f"The node on {self.name} went away and did not come back.",
                "Check the cable and run the command again: it goes on from where it stopped.",
            )
        if stopped:
            return NoAnswer(
                f"MicroPython is on {self.name}, but the sonometer firmware does not start there.",
                "Install it with `sonometer deploy`.",
            )
        return NoAnswer(
            f"No sonometer node answers on {self.name}.",
            "Check the port, and press the node's reset button. A new board needs `sonometer deploy`.",
        )


def _parse(line: bytes) -> tuple[int, Reply] | None:
    framed = protocol.unframe(protocol.REPLY, line.rstrip(b"\r"))
    if framed is None:
        return None
    try:
        reply = json.loads(framed[1])
    except (ValueError, RecursionError):
        return None
    return (framed[0], reply) if isinstance(reply, dict) else None
