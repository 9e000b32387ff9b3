"""The real meter under a capped heap: a point measurement that is pulled, on a flash that is overwriting."""

import gc
import json
import sys

from bench import bench, finish, load_firmware, options

bench.power_on(options["image"])
gc.collect()
if options.get("weigh_only"):
    finish({"bench_bytes": gc.mem_alloc()})
    sys.exit()

sys.path.insert(0, options["compiled"])
gc.threshold(8192)  # as main.py does
load_firmware()
gc.threshold(-1)
from sonometer_core import protocol  # noqa: E402
from sonometer_node import store  # noqa: E402

node = bench.boot(options["settings"])
console = bench.console
NOISE = bytes((at * at * 7919 + at * 104729) % 251 for at in range(257))


class Sink:
    first = None

    @classmethod
    def append(cls, piece):
        cls.first = cls.first or piece


def ask(text):
    """The start of the reply."""
    Sink.first = None
    bench.type(protocol.frame(protocol.REQUEST, 1, text))
    while console.serve() or bench.typed_at < len(bench.typed):
        node.step()
    assert b"error" not in Sink.first, Sink.first
    return Sink.first[4:]


def allocated_by_blocks():
    """Bytes allocated by the blocks of a second that do not end it."""
    bench.run(node, 1)
    gc.collect()
    before = gc.mem_alloc()
    for _ in range(70):
        node.step()
        console.serve()
    return gc.mem_alloc() - before


def run_loud_and_quiet(seconds):
    """Levels that jump by 40 dB take the most bits. Fresh words are needed only once a second."""
    for _ in range(seconds):
        second = bench.true_s()
        for at in range(0, len(node.meter.buffer), 4):
            node.meter.buffer[at + 1] = NOISE[(at + second) % 257]
            node.meter.buffer[at + 2] = NOISE[(at * 3 + second) % 257] if second % 7 == 0 else 0
        bench.run(node, 1)


bench.written = Sink
run_loud_and_quiet(2)
block_bytes = allocated_by_blocks()
ask(f'point {{"seconds":{options["point_s"]}}}')
while node.point.describe()["done_s"] < options["point_s"] - 2:
    run_loud_and_quiet(1)
tail = json.loads(ask("tail")[:-11])
for text in ("status", "live", "settings", 'probe {"start":true}'):
    ask(text)
ask(f'tail {{"token":{tail["token"]},"index":{tail["index"]},"offset":0,"size":768}}')
gc.collect()
held_bytes = gc.mem_alloc()
minutes_before = node.recorder.store.minutes.next_index
store.SPARE_BYTES += store.FILE_BYTES  # so that the point's flush must make room as well
run_loud_and_quiet(4)
oldest = node.recorder.store.files()[0]
ask(f'read {{"number":{oldest.number},"token":{oldest.token},"offset":0,"size":768}}')
finish(
    {
        "dma_bytes": bench.dma_bytes,
        "block_bytes": block_bytes,
        "held_bytes": held_bytes,
        "tail_bytes": tail["size"],
        "point": node.point.describe(),
        "summarised_s": node.recorder.store.minutes.next_index - minutes_before,
        "error": repr(node.recorder.error),
    }
)
