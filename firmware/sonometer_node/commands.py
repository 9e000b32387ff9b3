"""What a host may ask of a node (docs/protocol.md). No command takes code or a path."""

import binascii
import json
import sys

from sonometer_core import protocol, records, settings
from sonometer_node import clock, health, setup, store
from sonometer_node.node import Node
from sonometer_node.point import Point
from sonometer_node.port import machine_name, mem_free

try:
    from typing import Any
except ImportError:
    pass

_FILES_PER_REPLY = 32
_TYPICAL_BYTES_PER_VALUE = 0.85  # for an estimate, until the log has enough seconds of its own


class Refusal(Exception):
    """A request that will not be carried out. Its arguments are a code and a reason."""


def _whole(arguments: dict[str, Any], key: str, lowest: int, highest: int) -> int:
    value = arguments.get(key)
    if not (isinstance(value, int) and settings.is_number(value, lowest, highest)):
        raise Refusal("invalid", f"{key} must be a whole number from {lowest} to {highest}")
    return value


def _data(data: bytes | bytearray) -> dict[str, object]:
    return {"data": binascii.b2a_base64(data)[:-1].decode()}


class Commands:
    """A method `do_NAME(arguments)` for each command."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._staged = b""
        self._tail_index = 0

    def answer(self, text: str) -> dict[str, object]:
        """The reply to a request, which is a command's name and perhaps a JSON object."""
        name, _, rest = text.partition(" ")
        try:
            for known in _NAMES:  # looking an unknown name up would intern it for ever
                if name == known:
                    return getattr(self, "do_" + known)(self._arguments(rest))
            raise Refusal("unknown", "there is no such command")
        except Refusal as refusal:
            return {"error": refusal.args[0], "reason": refusal.args[1]}
        except (OSError, MemoryError) as error:
            return {"error": "failed", "reason": repr(error)}

    def _arguments(self, text: str) -> dict[str, Any]:
        try:
            arguments = json.loads(self._staged if text == "staged" else text or "{}")
        except (ValueError, RuntimeError):
            arguments = None
        if not isinstance(arguments, dict):
            raise Refusal("invalid", "the arguments must be a JSON object")
        return arguments

    def _need_flash(self) -> None:
        if self._node.point.holds_flash():
            raise Refusal("busy", "a point measurement is under way")

    def _now_s(self) -> int | None:
        stamp = self._node.recorder.batch.stamp
        return stamp.epoch_s + stamp.uptime_s if stamp.epoch_s else None

    def do_hello(self, arguments: dict[str, Any]) -> dict[str, object]:
        node, stamp = self._node, self._node.recorder.batch.stamp
        return {
            "protocol": protocol.VERSION,
            "node_id": node.describe()["node_id"],
            "boot": stamp.boot,
            "token": stamp.token,
            "time_ms": stamp.epoch_s * 1000 + node.uptime_ms() if stamp.epoch_s else None,
        }

    def do_stage(self, arguments: dict[str, Any]) -> dict[str, object]:
        offset = _whole(arguments, "offset", 0, min(len(self._staged), protocol.MAX_STAGED_BYTES))
        try:
            self._staged = self._staged[:offset] + binascii.a2b_base64(arguments["data"].encode())
        except (KeyError, AttributeError, ValueError):
            raise Refusal("invalid", "data must be base64")
        return {}

    def do_status(self, arguments: dict[str, Any]) -> dict[str, object]:
        node, recorder = self._node, self._node.recorder
        logged_s = recorder.batch.stamp.uptime_s - 1
        status = node.describe()
        status.update(self.do_hello(arguments))
        status.update(self._flash())
        failure = [f"the log cannot be written ({recorder.error!r})"] if recorder.error else []
        status.update(
            {
                "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
                "machine": machine_name,
                "bands": node.setup.settings["bands"],
                "uptime_s": node.uptime_ms() // 1000,
                "load": node.capture.load,
                "coverage": 1 - node.lost_s() / logged_s if logged_s else None,
                "overruns": node.capture.overruns,
                "sample_rate_hz": node.capture.sample_rate_hz(),
                "microphone_dead": bool(node.latest and node.latest[1] & records.DEAD),
                "last_check": node.setup.measured.get("last_check"),
                "unflushed_s": recorder.unflushed_s,
                "heap_free_bytes": mem_free(),
                "problems": node.setup.problems + failure,
            }
        )
        return status

    def _flash(self) -> dict[str, object]:
        log = self._node.recorder.store
        size, held_s = log.seconds.size(), log.seconds.held_s()
        per_s = size / held_s if held_s >= 1800 else _TYPICAL_BYTES_PER_VALUE * self._node.recorder.columns
        free = max(0, log.free_bytes - store.SPARE_BYTES)
        return {
            "flash_bytes": log.total_bytes,
            "flash_free_bytes": log.free_bytes,
            "flash_days_left": 0 if log.is_overwriting() else free / per_s / store.DAY_S,
            "seconds_kept_days": (size + free) / per_s / store.DAY_S,
            "history_days": (held_s + log.minutes.held_s()) / store.DAY_S,
        }

    def do_live(self, arguments: dict[str, Any]) -> dict[str, object]:
        if self._node.latest is None:
            return {}
        uptime_s, flags, lost, levels_db = self._node.latest
        stamp = self._node.recorder.batch.stamp
        return {
            "boot": stamp.boot,
            "epoch_s": stamp.epoch_s,
            "uptime_s": uptime_s,
            "flags": flags,
            "lost": lost,
            "bands": self._node.setup.settings["bands"],
            "hundredths": [round(db * 100) if records.store_level(db) else None for db in levels_db],
        }

    def do_probe(self, arguments: dict[str, Any]) -> dict[str, object]:
        node = self._node
        if arguments.get("start") or node.probe is None:
            node.probe = health.Probe()
        if not node.probe.done:
            return {}
        result: dict[str, object] = dict(node.probe.result())
        result["sample_rate_hz"] = node.capture.sample_rate_hz()
        result["overruns"] = node.capture.overruns
        result["uptime_s"] = node.uptime_ms() // 1000
        return result

    def do_settings(self, arguments: dict[str, Any]) -> dict[str, object]:
        return self._node.setup.settings

    def do_configure(self, arguments: dict[str, Any]) -> dict[str, object]:
        self._need_flash()
        values = dict(self._node.setup.settings)
        values.update(arguments)
        if problems := settings.problems(values):
            raise Refusal("invalid", "; ".join(problems[:3]))
        try:
            self._node.setup.save_settings(values)
        finally:
            self._node.flush()
        return self.do_restart(arguments)

    def do_restart(self, arguments: dict[str, Any]) -> dict[str, object]:
        self._need_flash()
        self._node.restart_wanted = True
        return {}

    def do_clock(self, arguments: dict[str, Any]) -> dict[str, object]:
        self._need_flash()
        unix_ms = _whole(arguments, "time_ms", clock.EARLIEST_S * 1000, clock.LATEST_S * 1000 - 1)
        return {"step_s": self._node.set_clock(unix_ms)}

    def do_calibrating(self, arguments: dict[str, Any]) -> dict[str, object]:
        seconds = _whole(arguments, "seconds", 0, protocol.MAX_CALIBRATING_S)
        # Ending it still flags the second under way.
        self._node.calibrating_s = seconds or min(self._node.calibrating_s, 1)
        return {}

    def do_calibration(self, arguments: dict[str, Any]) -> dict[str, object]:
        self._need_flash()
        entry = {key: arguments.get(key) for key in ("kind", "method", "reference_db", "reading_db")}
        if not setup.is_entry(entry):
            raise Refusal("invalid", "it needs a kind, a method, and levels that a microphone can give")
        entry["time_s"] = self._now_s()
        changes = (
            self._adjustment(entry, arguments) if entry["kind"] == "adjustment" else {"last_check": entry}
        )
        self._node.store_measured(changes, {"event": "calibration", "calibration": entry})
        return {}

    def _adjustment(self, entry: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
        """The full scale is given outright, so a request repeated across a reboot cannot move it twice."""
        current, most_db = self._node.setup, protocol.MAX_ADJUSTMENT_DB
        nominal_db, full_scale_db = (
            settings.full_scale_db(current.settings),
            arguments.get("full_scale_db", 0),
        )
        if not settings.is_number(full_scale_db, nominal_db - most_db, nominal_db + most_db):
            raise Refusal("invalid", f"that is more than {most_db} dB from the microphone's sensitivity")
        changes = {"calibration": entry, "full_scale_db": full_scale_db}
        if floor := current.measured.get("floor"):  # the same hiss now reads differently
            shift_db = full_scale_db - current.full_scale_db()
            changes["floor"] = _floor(floor, shift_db, floor.get("time_s"))
        return changes

    def do_floor(self, arguments: dict[str, Any]) -> dict[str, object]:
        self._need_flash()
        if not setup.is_floor(arguments):
            raise Refusal("invalid", "it needs level_db and bands_db, with levels that a microphone can give")
        self._node.store_measured({"floor": _floor(arguments, 0, self._now_s())}, {"event": "floor"})
        return {}

    def do_point(self, arguments: dict[str, Any]) -> dict[str, object]:
        node = self._node
        if arguments.get("cancel"):
            node.point.cancel()
        elif "seconds" in arguments:
            self._need_flash()
            node.point = Point(_whole(arguments, "seconds", 1, protocol.MAX_POINT_S))
            node.flush_wanted = True
        described, stamp = node.point.describe(), node.recorder.batch.stamp
        described["boot"], described["epoch_s"] = stamp.boot, stamp.epoch_s
        return described

    def do_files(self, arguments: dict[str, Any]) -> dict[str, object]:
        after = _whole(arguments, "after", 0, 99_999_999)
        files = [file for file in self._node.recorder.store.files() if file.number > after]
        listed = [(file.letter, file.number, file.token, file.size) for file in files[:_FILES_PER_REPLY]]
        return {"files": listed, "more": len(files) > _FILES_PER_REPLY}

    def do_read(self, arguments: dict[str, Any]) -> dict[str, object]:
        size = _whole(arguments, "size", 1, protocol.MAX_READ_BYTES)
        for file in self._node.recorder.store.files():
            if file.number == arguments.get("number") and file.token == arguments.get("token"):
                return _data(file.read(_whole(arguments, "offset", 0, file.size), size))
        raise Refusal("gone", "the log has no such file")

    def do_tail(self, arguments: dict[str, Any]) -> dict[str, object]:
        """Without an offset, freeze what is not yet on flash; with one, read that."""
        recorder = self._node.recorder
        stamp = recorder.batch.stamp
        if "offset" not in arguments:
            self._tail_index = stamp.index
            return {"size": recorder.freeze(), "token": stamp.token, "index": stamp.index}
        is_latest = (arguments.get("token"), arguments.get("index")) == (stamp.token, self._tail_index)
        offset = _whole(arguments, "offset", 0, 1 << 20)
        size = _whole(arguments, "size", 1, protocol.MAX_READ_BYTES)
        for chunk in recorder.frozen if is_latest else ():
            if offset < len(chunk):
                return _data(chunk[offset : offset + size])
            offset -= len(chunk)
        raise Refusal("gone", "those records are no longer held")


def _floor(floor: dict[str, Any], shift_db: float, time_s: int | None) -> dict[str, object]:
    bands_db = {hz: round(level_db + shift_db, 1) for hz, level_db in floor["bands_db"].items()}
    return {"level_db": round(floor["level_db"] + shift_db, 1), "bands_db": bands_db, "time_s": time_s}


_NAMES = [name[3:] for name in dir(Commands) if name[:3] == "do_"]
