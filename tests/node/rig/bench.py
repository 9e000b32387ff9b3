"""The least hardware that the firmware runs on, inside one MicroPython process.

The virtual node is the faithful model. This one trades its DMA queue and cable for speed, and allocates
nothing for a block, so that months can be run and the firmware's memory measured. The flash is the same.
"""

import gc
import json
import os
import sys
import time

from sonometer.virtual.chip.flash import Flash

START_S = 1_767_225_600  # 2026-01-01
TICKS = 1 << 30
ON_MICROPYTHON = sys.implementation.name == "micropython"


class Bench:
    """Stands in for `machine`, `time`, `select` and the console, all at once."""

    PWRON_RESET = POLLIN = RX = MONO = 1

    def __init__(self):
        self.now_us = self.rtc_offset_us = self.due_us = self.began_s = self.dma_bytes = self.tokens = 0
        self.rtc, self.rtc_size = memoryview(bytearray(2048)), 0
        self.typed, self.typed_at, self.written = b"", 0, []
        self.flash = self.console = None
        self.longest_unfed_us = self.fed_us = 0
        self.buffer = self.stdin = self.stdout = self
        self.implementation, self.print_exception = sys.implementation, print
        self.I2S = _Microphone
        self.RTC = self.WDT = self.poll = lambda **_: self
        self.Pin = self.freq = self.register = lambda *_: None

    def true_s(self):
        return START_S + self.now_us // 1_000_000

    def spend(self, duration_us, erasing=False):
        self.now_us += duration_us

    def feed(self):
        self.longest_unfed_us = max(self.longest_unfed_us, self.now_us - self.fed_us)
        self.fed_us = self.now_us

    def unique_id(self):
        return b"\xa0\xb1\xc2\xd3\xe4\xf5"

    def reset_cause(self):
        return self.PWRON_RESET

    def memory(self, data=None):
        if data is None:
            return bytes(self.rtc[: self.rtc_size])
        self.rtc[: len(data)], self.rtc_size = data, len(data)

    def datetime(self, date):
        assert self.gmtime(self.true_s())[:3] == tuple(date[:3]), "the bench's clock is only ever set right"
        self.rtc_offset_us = START_S * 1_000_000

    def gmtime(self, seconds):
        return time.gmtime(seconds)

    def time_ns(self):
        return 1000 * (self.now_us + self.rtc_offset_us)

    def ticks_us(self):
        return self.now_us % TICKS

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % TICKS

    def ticks_diff(self, late, early):
        return (late - early + TICKS // 2) % TICKS - TICKS // 2

    def sleep_ms(self, ms):
        self.now_us += 1000 * ms

    def type(self, data):
        self.typed, self.typed_at = self.typed[self.typed_at :] + data, 0

    def ipoll(self, timeout):
        return (1,) if self.typed_at < len(self.typed) else ()

    def readinto(self, byte):
        byte[0] = self.typed[self.typed_at]
        self.typed_at += 1
        return 1

    def write(self, data):
        assert len(data) <= 128
        self.written.append(data)

    def power_on(self, image, seed=0, chip=Flash):
        """Mount the flash afresh, as the working directory, with the RTC's time and memory lost."""
        self.rtc_size, self.rtc_offset_us = 0, -self.now_us
        if not ON_MICROPYTHON:
            return os.chdir(image)
        os.chdir("/")
        if self.flash is None:
            self.storage = open(image, "r+b")  # noqa: SIM115
        self.flash = chip(self.storage, seed, self.spend)
        self.flash.mount("/flash")
        os.chdir("/flash")

    def boot(self, settings=None, clock_is_set=True):
        from sonometer_node import boot

        if settings is not None:
            with open("settings.json", "w") as file:
                json.dump(settings, file)
        if clock_is_set:
            self.rtc_offset_us = START_S * 1_000_000
        self.fed_us = self.now_us
        node, self.console = boot.start()
        return node

    def run(self, node, seconds):
        end_s = node.recorder.batch.stamp.uptime_s + seconds
        while node.recorder.batch.stamp.uptime_s < end_s:
            node.step()

    def copy_log(self, folder):
        """What `mpremote cp` would do."""
        for name in os.listdir("log"):
            with open("log/" + name, "rb") as original, open(folder + "/" + name, "wb") as copy:
                while piece := original.read(4096):
                    copy.write(piece)


class _Microphone:
    """Starts on a whole second, so that the true time of every record is known."""

    RX = MONO = 1

    def __init__(self, *_, ibuf, **__):
        bench.dma_bytes = ibuf
        bench.now_us += -bench.now_us % 1_000_000
        bench.began_s = bench.true_s()
        self._began_us, self._samples = bench.now_us, 0

    def readinto(self, buffer):
        count = len(buffer) // 4
        waiting = (bench.now_us - self._began_us) * 6 // 125 - self._samples
        self._samples += count + (waiting // count * count if waiting > 3000 else 0)
        due_us = self._began_us + self._samples * 125 // 6
        if due_us > bench.now_us:
            bench.now_us = due_us
        return len(buffer)

    def deinit(self):
        pass


class _Overlay:
    def __init__(self, real, **names):
        self._real = real
        for name in names:
            setattr(self, name, names[name])

    def __getattr__(self, name):
        return getattr(self._real, name)


def _seeded_bytes(count):
    bench.tokens = (bench.tokens * 1664525 + 1013904223) % (1 << 32)
    return bench.tokens.to_bytes(count, "little")


def _entries(path):
    return [(entry.name, 0, 0, entry.stat().st_size) for entry in os.scandir(path)]


def load_firmware(meter=None):
    """Import the firmware with the stand-ins in place, and perhaps with another module as its meter."""
    stand_ins = {"machine": bench, "time": bench, "select": bench, "sys": bench}
    stand_ins["os"] = _Overlay(os, urandom=_seeded_bytes)
    if not ON_MICROPYTHON:
        import array  # noqa: F401  these must get the real modules
        import struct  # noqa: F401
        import typing  # noqa: F401

        stand_ins["os"].ilistdir = _entries
    if meter:
        # With room to spare, collecting early would only make a long run slow. heap.py has the real thing.
        stand_ins["gc"] = _Overlay(gc, mem_free=int, collect=int, threshold=int)
        sys.modules["sonometer_node.meter"] = meter
    else:
        __import__("sonometer_node.meter")
    real = {name: sys.modules.get(name) for name in stand_ins}
    sys.modules.update(stand_ins)
    __import__("sonometer_node.boot")
    for name in real:
        sys.modules.pop(name)
        if real[name]:
            sys.modules[name] = real[name]


def finish(result):
    if bench.flash:
        bench.storage.flush()
    print("RESULT", end=" ")
    json.dump(result, sys.stdout)  # a long result as one string would not fit a fragmented heap
    print()


bench = Bench()
with open(sys.argv[1]) as file:
    options = json.load(file)
