"""A connection to a running node, with a method for each thing that it can be asked."""

import base64
import binascii
import json
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, Literal, Self, TypeVar

from sonometer.archive import fields
from sonometer.device import ports
from sonometer.device.replies import LogFile, Point, Probe, Second, Status, clock_of
from sonometer.device.wire import NoAnswer, Reply, Wire, request_text
from sonometer.errors import DeviceError, InputError
from sonometer_core import bands, chunks, protocol, settings

__all__ = ["NoAnswer", "NodeLink", "Refused"]

Method = Literal["calibrator", "reference"]
_T = TypeVar("_T")

_POLL_S = 0.03
_SEARCH_PATIENCE_S = 6.0  # long enough for a board that reboots on opening
_MAX_TEXT_BYTES = protocol.MAX_REQUEST_BYTES - 20  # less the number and the checksum
_STAGE_BYTES = 135
_MIN_READ_BYTES = 96
_MAX_FILE_BYTES = 1 << 24
_MAX_FILES = 10_000
_REMEDIES = {
    "busy": "Wait until it ends, five minutes at most, then try again.",
    "invalid": "Correct that and try again.",
    "unknown": "The node's firmware is older than this program: update it with `sonometer deploy`.",
}


class Refused(DeviceError):
    """The node understood a request and would not or could not carry it out."""

    def __init__(self, code: str, reason: str) -> None:
        remedy = _REMEDIES.get(code, "Try again; if it recurs, run `sonometer doctor`.")
        super().__init__(f"The node refused: {reason}.", remedy)
        self.code = code


class NodeLink:
    """Use it in a `with` block. The node goes on measuring throughout.

    A request is repeated after `timeout_s` of silence, and given up after `patience_s`.
    """

    def __init__(self, port: str | None = None, *, timeout_s: float = 2.0, patience_s: float = 20.0) -> None:
        self.node_id = ""
        self._given_port = port
        self._timeout_s = timeout_s
        self._patience_s = patience_s
        self._read_bytes = protocol.MAX_READ_BYTES

    def __enter__(self) -> Self:
        names = self._candidates()
        if not names:
            raise ports.no_port_found()
        self._wire, self.node_id = (
            self._greet(names[0], self._patience_s) if len(names) == 1 else self._search(names)
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._wire.close()

    @property
    def port(self) -> str:
        """The port that the node is on."""
        return self._wire.name

    @property
    def was_stopped(self) -> bool:
        """Whether the node was found at the REPL, as mpremote leaves it, and had to be started."""
        return self._wire.restarts > 0

    def status(self) -> Status:
        """How the node is doing."""
        return Status.parse(self._ask("status"))

    def live(self) -> Second | None:
        """The latest finished second, if there is one yet."""
        reply = self._ask("live")
        return Second.parse(reply) if reply else None

    def seconds(self) -> Iterator[Second]:
        """Each second that ends from now on, but for any that pass while the caller is busy."""
        last = self.live()

        def newer() -> Second | None:
            second = self.live()
            is_new = second and (last is None or (second.boot, second.uptime_s) != (last.boot, last.uptime_s))
            return second if is_new else None

        while True:
            last = self._wait(newer, "measures nothing")
            yield last

    def probe(self) -> Probe:
        """Statistics of the raw words of the next second."""
        self._ask("probe", {"start": True})
        return Probe.parse(self._wait(lambda: self._ask("probe") or None, "reads no samples"))

    def settings(self) -> dict[str, Any]:
        """Every setting in force."""
        return self._ask("settings")

    def configure(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Change some settings, wait while the node restarts, and give them all."""
        in_force = {key: value for key, value in self.settings().items() if key in settings.DEFAULTS}
        if problems := settings.problems(in_force | dict(changes)):
            raise InputError("; ".join(problems) + ".", "Nothing was changed. Correct that and try again.")
        self._restart_by("configure", changes)
        return self.settings()

    def restart(self) -> None:
        """Have the node save its records and restart, and wait for it."""
        self._restart_by("restart", None)

    def time(self) -> datetime | None:
        """The node's time; None if its clock is unset."""
        return clock_of(self._ask("hello"))

    def set_clock(self, when: datetime | None = None) -> float | None:
        """Set the clock, to this computer's by default. Gives the step in seconds; None if it was unset."""
        ahead_s = 0 if when is None else (when - datetime.now(UTC)).total_seconds()
        reply = self._checked(
            lambda _: request_text("clock", {"time_ms": int((time.time() + ahead_s) * 1000)})
        )
        return fields.number(reply.get("step_s"))

    def ensure_clock(self) -> bool:
        """Set the clock if it is unset, which dates all the records of this boot; true if it was."""
        unset = self.time() is None
        if unset:
            self.set_clock()
        return unset

    def mark_calibrating(self, seconds: int) -> None:
        """Keep this second and the next ones out of every analysis. Call again to extend; 0 ends."""
        self._ask("calibrating", {"seconds": seconds})

    def adjust(self, method: Method, reference_db: float, reading_db: float) -> Status:
        """Calibrate, so that what read `reading_db` will read `reference_db`."""
        full_scale_db = round(self.status().full_scale_db + reference_db - reading_db, 2)
        self._calibration("adjustment", method, reference_db, reading_db, {"full_scale_db": full_scale_db})
        return self.status()

    def log_check(self, method: Method, reference_db: float, reading_db: float) -> None:
        """Log a check that changes nothing."""
        self._calibration("check", method, reference_db, reading_db, {})

    def set_floor(self, level_db: float, bands_db: Mapping[float, float]) -> None:
        """Log a measured noise floor, and put it in force."""
        self.ensure_clock()
        by_key = {bands.key(hz): round(float(db), 1) for hz, db in bands_db.items()}
        self._ask("floor", {"level_db": round(float(level_db), 1), "bands_db": by_key})

    def start_point(self, seconds: int) -> Point:
        """Begin a measurement without gaps. It starts within about two seconds."""
        self.ensure_clock()
        return Point.parse(self._ask("point", {"seconds": seconds}))

    def point(self) -> Point:
        """How the latest point measurement stands."""
        return Point.parse(self._ask("point"))

    def cancel_point(self) -> Point:
        """Give up the point measurement under way, if any."""
        return Point.parse(self._ask("point", {"cancel": True}))

    def files(self) -> list[LogFile]:
        """The files of the log, oldest first."""
        files: list[LogFile] = []
        while True:
            reply = self._ask("files", {"after": files[-1].number if files else 0})
            entries = reply.get("files")
            for entry in entries if isinstance(entries, list) else [None]:
                files.append(self._log_file(entry, files))
            if not (entries and reply.get("more")):
                return files

    def read(self, file: LogFile, offset: int) -> bytes:
        """Some of a file's bytes from `offset` on. Refused as "gone" once the file is overwritten."""
        return self._read("read", {"number": file.number, "token": file.token}, offset, file.size)

    def unflushed(self) -> bytes:
        """The chunks that are not yet on flash, up to the last finished second."""
        frozen = self._ask("tail")
        size, data = min(fields.whole(frozen.get("size")), _MAX_FILE_BYTES), b""
        while len(data) < size:
            data += self._read("tail", {key: frozen.get(key) for key in ("token", "index")}, len(data), size)
        return data

    def _candidates(self) -> list[str]:
        return ports.find_ports() if self._given_port is None else [self._given_port]

    def _greet(self, name: str, patience_s: float) -> tuple[Wire, str]:
        wire = Wire(name, self._candidates, self._timeout_s)
        try:
            hello = wire.ask(lambda _: "hello", patience_s)
            if fields.whole(hello.get("protocol")) > protocol.VERSION:
                raise DeviceError("The node's firmware is newer than this program.", "Upgrade sonometer.")
            node_id = fields.node_id(hello.get("node_id"))
            if node_id is None:
                raise self._nonsense("identifier")
        except BaseException:
            wire.close()
            raise
        return wire, node_id

    def _search(self, names: list[str]) -> tuple[Wire, str]:
        found, errors = [], []
        for name in names:
            try:
                found.append(self._greet(name, min(self._patience_s, _SEARCH_PATIENCE_S)))
            except DeviceError as error:
                errors.append(error)
        if not found:
            raise next((error for error in errors if not isinstance(error, NoAnswer)), errors[0])
        several = len({node_id for _, node_id in found}) > 1  # an S3 can be plugged in by both its sockets
        for wire, _ in found[0 if several else 1 :]:
            wire.close()
        if several:
            listed = ", ".join(f"{node_id} on {wire.name}" for wire, node_id in found)
            raise InputError(f"Several nodes are plugged in: {listed}.", "Choose one with --port.")
        return found[0]

    def _checked(self, text_of: Callable[[int], str]) -> Reply:
        reply = self._wire.ask(text_of, self._patience_s)
        if "error" in reply:
            raise Refused(fields.text(reply["error"]), fields.text(reply.get("reason")))
        return reply

    def _ask(self, command: str, arguments: Mapping[str, object] | None = None) -> Reply:
        # MicroPython's JSON does not join escaped surrogate pairs, so other than ASCII goes staged, as UTF-8.
        text = request_text(command, arguments)
        if len(text) > _MAX_TEXT_BYTES or "\\u" in text:
            self._stage(
                json.dumps(arguments, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")
            )
            text = f"{command} staged"
        return self._checked(lambda _: text)

    def _stage(self, data: bytes) -> None:
        for offset in range(0, len(data), _STAGE_BYTES):
            piece = base64.b64encode(data[offset : offset + _STAGE_BYTES]).decode()
            self._ask("stage", {"offset": offset, "data": piece})

    def _read(self, command: str, source: Mapping[str, object], offset: int, end: int) -> bytes:
        """On a noisy line a long reply seldom arrives whole, so each failure halves the size asked for."""
        self._read_bytes = min(self._read_bytes * 5 // 4, protocol.MAX_READ_BYTES)

        def text_of(attempt: int) -> str:
            if attempt:
                self._read_bytes = max(self._read_bytes // 2, _MIN_READ_BYTES)
            return request_text(
                command, {**source, "offset": offset, "size": min(self._read_bytes, end - offset)}
            )

        try:
            data = binascii.a2b_base64(self._checked(text_of)["data"], strict_mode=True)
        except (KeyError, TypeError, ValueError) as error:
            raise self._nonsense("piece of its log") from error
        if not 0 < len(data) <= end - offset:
            raise self._nonsense("piece of its log")
        return data

    def _log_file(self, entry: object, earlier: list[LogFile]) -> LogFile:
        match entry:
            case [
                chunks.SECONDS_FILE | chunks.MINUTES_FILE as letter,
                int(number),
                int(token),
                int(size),
                *_,
            ]:
                in_order = (earlier[-1].number if earlier else 0) < number < 10**8
                if (
                    in_order
                    and 0 <= token < 1 << 32
                    and 0 <= size <= _MAX_FILE_BYTES
                    and len(earlier) < _MAX_FILES
                ):
                    return LogFile(letter, number, token, size)
        raise self._nonsense("list of files")

    def _calibration(
        self, kind: str, method: Method, reference_db: float, reading_db: float, more: Mapping[str, float]
    ) -> None:
        self.ensure_clock()
        levels = {"reference_db": round(float(reference_db), 2), "reading_db": round(float(reading_db), 2)}
        self._ask("calibration", {"kind": kind, "method": method, **levels, **more})

    def _restart_by(self, command: str, arguments: Mapping[str, object] | None) -> None:
        self.ensure_clock()  # this boot's last chance to be dated

        def boot() -> tuple[object, object]:
            hello = self._ask("hello")
            return hello.get("boot"), hello.get("token")

        before = boot()
        self._ask(command, arguments)
        self._wait(lambda: boot() != before or None, "did not restart")

    def _wait(self, poll: Callable[[], _T | None], failure: str) -> _T:
        deadline = time.monotonic() + self._patience_s
        while (result := poll()) is None:
            if time.monotonic() > deadline:
                raise DeviceError(
                    f"The node answers, but {failure}.", "Reset it, then run `sonometer doctor`."
                )
            time.sleep(_POLL_S)
        return result

    @staticmethod
    def _nonsense(what: str) -> DeviceError:
        return DeviceError(
            f"The node sent an impossible {what}.", "Reinstall its firmware with `sonometer deploy`."
        )
