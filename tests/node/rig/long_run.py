"""Log for a long time without a break, watching the heap, and copy the log out."""

import gc

import scripted
from bench import bench, finish, load_firmware, options

load_firmware(scripted)
from sonometer_node import health  # noqa: E402
from sonometer_node.commands import Commands  # noqa: E402

health.is_dead = lambda *_: False  # it would look at the same words five million times

bench.power_on(options["image"])
bench.now_us = options.get("from_s", 0) * 1_000_000
bench.tokens = options.get("seed", 0)
if options.get("other_bytes"):
    with open("firmware", "wb") as file:
        for _ in range(options["other_bytes"] // 1000):
            file.write(bytes(1000))
node = bench.boot(options.get("settings"))
heap_bytes = [0] * 20
for part in range(20):
    bench.run(node, options["seconds"] // 20)
    gc.collect()
    heap_bytes[part] = gc.mem_alloc()
status = Commands(node).answer("status")
node.stop("end")
bench.copy_log(options["out"])
finish(
    {
        "heap_bytes": heap_bytes,
        "erases": bench.flash.erases,
        "most_wear": max(bench.flash.wear),
        "longest_unfed_s": bench.longest_unfed_us / 1e6,
        "status": status,
    }
)
