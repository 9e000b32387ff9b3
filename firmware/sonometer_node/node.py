"""The running node: blocks into the meter, a record each second, a flush each minute."""

import binascii
import os
from array import array

import machine

from sonometer_core import chunks, records, settings
from sonometer_core.filters import RATE_HZ
from sonometer_node import clock, health
from sonometer_node.capture import Capture, NoMicrophone, open_microphone
from sonometer_node.meter import Meter, Reading
from sonometer_node.point import Point
from sonometer_node.port import PackedHeap
from sonometer_node.recorder import Recorder
from sonometer_node.setup import Setup
from sonometer_node.store import Store

try:
    from collections.abc import Callable, Mapping
except ImportError:
    pass

FIRMWARE_VERSION = "0.1.0"
# The second in which a dead microphone comes back is part rubbish, and F needs 3 s to fall from full scale.
_RECOVERY_S = 4
_RESET_CAUSES = (
    ("PWRON_RESET", "power"),
    ("HARD_RESET", "hard"),
    ("WDT_RESET", "watchdog"),
    ("DEEPSLEEP_RESET", "sleep"),
    ("SOFT_RESET", "soft"),
)


def _reset_cause() -> str:
    for constant, name in _RESET_CAUSES:
        if getattr(machine, constant, None) == machine.reset_cause():
            return name
    return "unknown"


def _set_speed(cpu_mhz: int) -> None:
    try:
        machine.freq(cpu_mhz * 1_000_000)
    except ValueError:
        machine.freq(160_000_000)  # the most that a C3 has


def _make_meter(setup: Setup) -> Meter:
    chosen = setup.settings
    bands, equaliser, wraps = chosen["bands"], chosen["equaliser"], bool(chosen["shift_bits"])
    try:
        return Meter(bands, equaliser, None if chosen["engine"] == "auto" else chosen["engine"], wraps)
    except (ImportError, ValueError, MemoryError) as error:
        setup.problems.append(f"the {chosen['engine']} engine would not start ({error}), so fixed is used")
    return Meter(bands, equaliser, "fixed", wraps)


class Node:
    """Owns every part of the firmware but the console."""

    def __init__(self, feed_watchdog: Callable[[], None]) -> None:
        self._feed_watchdog = feed_watchdog
        self.setup = Setup()
        chosen = self.setup.settings
        _set_speed(chosen["cpu_mhz"])
        self.meter = _make_meter(self.setup)
        self._logged = sorted({settings.LEVELS.index(name) for name in chosen["levels"]})
        if chosen["log_bands"]:
            self._logged += range(len(settings.LEVELS), len(settings.LEVELS) + len(self.meter.bands_hz))
        codes = records.column_codes(chosen["levels"], chosen["bands"] if chosen["log_bands"] else None)
        self._token = int.from_bytes(os.urandom(4), "little") >> 2  # a small int on the chip
        self.recorder = Recorder(self._open_store(), codes, self._token)
        self.point = Point()
        self.probe: health.Probe | None = None
        self.calibrating_s = 0
        self.flush_wanted = False
        self.restart_wanted = False
        self.latest: tuple[int, int, int, array[float]] | None = None  # uptime, flags, lost, levels
        self._lost_s = self._lost = 0  # since boot: whole seconds, and the hundredths left over
        self._settling = True
        self._dead_s = 0
        self._full_scale_db = self.setup.full_scale_db()
        self.capture = Capture(self._open_microphone(), self.meter.buffer, self.meter.splice)
        self._begin_log()

    def step(self) -> None:
        """Measure one block, and log the second if it ends there."""
        capture = self.capture
        if capture.read():
            self.meter.process()
            if self.probe and not self.probe.done:
                self.probe.add(self.meter.buffer)
        while capture.position >= RATE_HZ:
            self._end_second()

    def describe(self) -> dict[str, object]:
        """The set-up in force, as the log and `status` give it."""
        described = self.setup.describe()
        described["node_id"] = binascii.hexlify(machine.unique_id()).decode()
        described["firmware"] = FIRMWARE_VERSION
        described["engine"] = self.meter.engine_name
        described["reset_cause"] = _reset_cause()
        described["problems"] = self.setup.problems
        return described

    def uptime_ms(self) -> int:
        """The time since capture began."""
        seconds = 0 if self._settling else self.recorder.batch.stamp.uptime_s
        return seconds * 1000 + self.capture.since_second_us() // 1000

    def lost_s(self) -> float:
        """The audio that the records of this boot lack."""
        return self._lost_s + self._lost / records.LOST_PER_S

    def set_clock(self, unix_ms: int) -> int | None:
        """Set the clock, and give the step in whole seconds, or None if it was unset."""
        clock.set_ms(unix_ms)
        old_s, epoch_ms = self.recorder.batch.stamp.epoch_s, unix_ms - self.uptime_ms()
        if old_s and abs(epoch_ms - old_s * 1000) < 1000:
            return 0
        epoch_s = (epoch_ms + 500) // 1000
        step_s = epoch_s - old_s if old_s else None
        self.recorder.set_epoch(epoch_s)
        self.recorder.batch.note(chunks.EVENT, {"event": "clock", "step_s": step_s})
        self.flush()
        return step_s

    def store_measured(self, changes: Mapping[str, object], event: Mapping[str, object] | None) -> None:
        """Keep and log a calibration, a check or a floor."""
        try:
            self.setup.save_measured(changes)
            if event:
                self.recorder.batch.note(chunks.EVENT, event)
            if "calibration" in changes or "floor" in changes:
                self._full_scale_db = self.setup.full_scale_db()
                self.recorder.next_setup()
                self.recorder.batch.note(chunks.SETUP, self.describe())
        finally:
            self.flush()

    def flush(self) -> None:
        """Write the log now. The audio of that time is lost."""
        with PackedHeap():
            self.recorder.flush()
        self.flush_wanted = False
        self.capture.resume()

    def stop(self, reason: str) -> None:
        """Save every finished record, wherever the loop was interrupted, and release the microphone."""
        self.capture.source.deinit()
        self.recorder.store = self._open_store()  # read afresh how far an interrupted flush came
        self.recorder.batch.mend()
        self.recorder.batch.note(chunks.EVENT, {"event": "stop", "reason": reason})
        self.recorder.flush()

    def _open_store(self) -> Store:
        return Store(self._token, self.setup.settings["summary_days"], self._feed_watchdog)

    def _open_microphone(self) -> machine.I2S | NoMicrophone:
        try:
            return open_microphone([self.setup.settings[key] for key in settings.PINS], self.meter.buffer)
        except (OSError, ValueError) as error:
            self.setup.problems.append(f"I2S would not start ({error}): check the pins sck, ws and sd")
            return NoMicrophone()

    def _begin_log(self) -> None:
        """Put the boot on flash before its records can be pulled, so that no later boot takes its number."""
        now_ms = clock.now_ms()
        if now_ms is not None:
            self.recorder.set_epoch((now_ms - self.uptime_ms() + 500) // 1000)
        self.recorder.batch.note(chunks.SETUP, self.describe())
        self.flush()

    def _end_second(self) -> None:
        self._feed_watchdog()
        self.capture.next_second()
        if self._settling:  # a microphone starts with a thump
            self._settling = False
            self.meter.take()
            self.meter.settle()
        elif self.point.holds_flash():
            with PackedHeap():  # which leaves room for the point's chunks
                self._record(self.meter.take())
        else:
            self._record(self.meter.take())
        if self.capture.position >= RATE_HZ:
            return  # more seconds went by in a stall; they are logged first
        due = self.recorder.is_due(self.setup.settings["flush_s"]) and not self.point.holds_flash()
        if due or self.flush_wanted:
            self.flush()

    def _record(self, reading: Reading) -> None:
        full_scale_db = self._full_scale_db
        levels_dbfs = [reading.LAeq, reading.LASmax, reading.LAFmax, reading.LCeq, reading.LCpeak]
        levels_db = [level + full_scale_db for level in levels_dbfs + reading.bands]
        flags = self._flags(reading, levels_db[0])
        if flags & records.DEAD or not reading.samples:
            levels_db = [float("-inf")] * len(levels_db)
        lost = _lost(reading.samples)
        uptime_s = self.recorder.batch.stamp.uptime_s
        usable = reading.samples and not flags & records.EXCLUDED
        if self.point.takes(uptime_s, flags, lost, levels_db[0] if usable else None):
            flags |= records.POINT
            self.flush_wanted = self.point.state == "done"
        self.recorder.add([flags, lost] + [records.store_level(levels_db[place]) for place in self._logged])
        self.latest = uptime_s, flags, lost, array("f", levels_db)
        whole_s, self._lost = divmod(self._lost + lost, records.LOST_PER_S)
        self._lost_s += whole_s

    def _flags(self, reading: Reading, level_db: float) -> int:
        flags = records.WRONG_RATE if self.capture.wrong_rate else 0
        if reading.samples:
            span = reading.highest - reading.lowest
            dead = health.is_dead(self.meter.buffer, span, level_db, reading.bands[0])
            self._dead_s = 1 + _RECOVERY_S if dead else self._dead_s
            if self._dead_s:
                self._dead_s -= 1
                flags |= records.DEAD
            elif reading.overload:
                flags |= records.OVERLOAD
        if self.calibrating_s:
            self.calibrating_s -= 1
            flags |= records.CALIBRATING
        if flags & records.DEAD or (flags & records.CALIBRATING and not self.calibrating_s):
            self.meter.settle()  # or the slow average would carry that level into the next maxima
        return flags


def _lost(samples: int) -> int:
    """The hundredths of a second without samples: 0 only for a whole second, 100 only for an empty one."""
    if not 0 < samples < RATE_HZ:
        return 0 if samples else records.LOST_PER_S
    return min(max(round(records.LOST_PER_S * (1 - samples / RATE_HZ)), 1), records.LOST_PER_S - 1)
