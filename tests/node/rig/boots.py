"""Boot once for each set of files, log a little, and report the status."""

import binascii
import os

import scripted
from bench import bench, finish, load_firmware, options

load_firmware(scripted)
from sonometer_node.commands import Commands  # noqa: E402


def fill_flash():
    for number in range(1000):
        try:
            with open(f"other{number}", "wb") as file:
                file.write(bytes(3000))
        except OSError:
            return


bench.power_on(options["image"])
statuses = []
for case in options["cases"]:
    for name, content in case.get("files", {}).items():
        with open(name, "wb") as file:
            file.write(binascii.unhexlify(content))
    if case.get("fill"):
        fill_flash()
    node = bench.boot()
    bench.run(node, case.get("seconds", 2))
    status = Commands(node).answer("status")
    status["waiting_bytes"] = sum(len(chunk) for chunk in node.recorder.batch.sealed)
    statuses.append(status)
    if case.get("free"):
        for name in os.listdir():
            if name.startswith("other"):
                os.remove(name)
    if not case.get("watchdog"):
        node.stop("end")
bench.copy_log(options["out"])
finish(statuses)
