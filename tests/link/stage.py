"""A port with a scripted node behind it, for what the real firmware would never do or not on cue."""

import base64
import json
import time

from sonometer.device import ports
from sonometer_core import protocol


class ScriptedNode:
    """Serves `files`, {(letter, number): bytes}, and `tail`. `replies` overrides a command's reply."""

    def __init__(self, node_id="ab12"):
        self.node_id, self.files, self.tail, self.replies = node_id, {}, b"", {}
        self.before_read = lambda: None
        self.commands, self.lines_set = [], []
        self._output = b""

    def __setattr__(self, name, value):
        if name in ("rts", "dtr"):
            self.lines_set.append((name, value))
        super().__setattr__(name, value)

    def close(self):
        self.lines_set.append("closed")

    def read(self, size):
        data, self._output = self._output, b""
        return data

    def write(self, data):
        number, text = protocol.unframe(protocol.REQUEST, data.strip(b"\x02\r\n"))
        command, _, rest = text.partition(" ")
        self.commands.append(command)
        reply = self.replies.get(command) or self._answer(command, json.loads(rest or "{}"))
        self._output += b"boot noise\r\n" + protocol.frame(protocol.REPLY, number, json.dumps(reply))

    def _answer(self, command, arguments):
        if command == "files":
            listed = sorted(
                ([*key, 1, len(data)] for key, data in self.files.items()), key=lambda entry: entry[1]
            )
            listed = [entry for entry in listed if entry[1] > arguments["after"]]
            return {"files": listed[:2], "more": len(listed) > 2}
        if command == "tail" and not arguments:
            return {"size": len(self.tail), "token": 1, "index": 1}
        if command in ("read", "tail"):
            self.before_read()
            found = [data for (_, number), data in self.files.items() if number == arguments.get("number")]
            if command == "read" and not found:
                return {"error": "gone", "reason": "no such file"}
            data = (found[0] if found else self.tail)[arguments["offset"] :][: arguments["size"]]
            return {"data": base64.b64encode(data).decode()}
        return {"protocol": 1, "node_id": self.node_id, "time_ms": int(time.time() * 1000)}


def plug_in(monkeypatch, **nodes):
    """Make these the computer's only ports."""

    def open_port(name):
        if isinstance(nodes[name], Exception):
            raise nodes[name]
        return nodes[name]

    monkeypatch.setattr(ports, "open_port", open_port)
    monkeypatch.setattr(ports, "find_ports", lambda: list(nodes))
