"""Stop the firmware at a random line, as Ctrl-C or as the watchdog would, and start it again. For CPython."""

import random
import sys

import scripted
from bench import bench, finish, load_firmware, options

load_firmware(scripted)


class Stop(BaseException):
    pass


def stop_at_line(count):
    def trace(frame, event, _):
        nonlocal count
        # A chunk's bits and energies take most lines and no risks: count the lines around them.
        if "sonometer_" not in frame.f_code.co_filename or frame.f_code.co_name in (
            "_pack_column",
            "is_dead",
        ):
            return None
        count -= event == "line"
        if count == 0:
            raise Stop
        return trace

    sys.settrace(trace)


bench.power_on(options["image"])
boots = []
for _ in range(options["stops"]):
    node = bench.boot({"flush_s": 5, "log_bands": False})
    bench.run(node, random.choice((1, 3, 4, 4, 4, 9)))
    stop_at_line(random.randint(1, 520))
    try:
        while True:
            node.step()
    except Stop:
        sys.settrace(None)
    boots.append({"began_s": bench.began_s, "finished_s": node.latest[0]})
    if random.getrandbits(1):
        node.stop("interrupted")
        bench.rtc_size = 0  # after Ctrl-C the power may go too
bench.boot()
finish({"boots": boots})
