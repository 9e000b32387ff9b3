"""Count the firmware's Python calls, built-in ones included, for each second of audio. For CPython.

A viper kernel is one call on the chip, so nothing within one is counted. The loop runs with a scripted
meter, since the real one is slow here, and the real one is counted by itself.
"""

import random
import sys

import scripted
from bench import bench, finish, load_firmware, options

from sonometer_node.meter import Meter

load_firmware(scripted)
from sonometer_node import boot  # noqa: E402


class Enough(BaseException):
    pass


def count_calls(action):
    count = 0

    def profile(frame, event, _):
        nonlocal count
        if event in ("call", "c_call"):
            caller = (frame.f_back if event == "call" else frame).f_code.co_filename
            count += "sonometer_" in caller and not caller.endswith(("kernels.py", "_viper.py"))

    sys.setprofile(profile)
    try:
        action()
    except Enough:
        pass
    finally:
        sys.setprofile(None)
    return count


def feed_until(end_us):
    if bench.now_us > end_us:
        raise Enough


bench.power_on(options["image"])
node = bench.boot(options["settings"])
end_us = bench.now_us + 121_000_000
node._feed_watchdog = lambda: feed_until(end_us)
loop = count_calls(lambda: boot.loop(node, bench.console)) / 120

meter = Meter(options["settings"]["bands"], "inmp441", "fixed")
assert meter.block_samples == options["block"]
meter.buffer[1::4] = random.randbytes(meter.block_samples)
meter.process()
finish(
    {
        "loop": loop,
        "meter": count_calls(meter.process) * 48000 / meter.block_samples + count_calls(meter.take),
    }
)
