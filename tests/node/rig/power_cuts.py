"""Cut the power at a random write or erase, again and again, and audit the flash after each cut.

An ideal host mirrors the log after every cut, and now and then sets the clock or takes the unflushed records.
"""

import binascii
import json
import os
import random

import scripted
from bench import bench, finish, load_firmware, options

from sonometer.virtual.chip.flash import Flash, PowerCut
from sonometer_core import chunks, records

load_firmware(scripted)
from sonometer_node import store  # noqa: E402
from sonometer_node.commands import Commands  # noqa: E402

store.FILE_BYTES = 8000  # so that many cuts fall while files begin, are summarised and are removed
SETTINGS = {"flush_s": 20, "summary_days": 0}


class FailingFlash(Flash):
    """Fails with an I/O error from the cut on. An exception would leave littlefs's C code in mid-call."""

    is_dead = False

    def readblocks(self, block, buffer, offset=0):
        return -5 if self.is_dead else Flash.readblocks(self, block, buffer, offset)

    def writeblocks(self, block, buffer, offset=0):
        try:
            return Flash.writeblocks(self, block, buffer, offset)
        except PowerCut:
            self.is_dead = True
            return -5

    def ioctl(self, request, argument):
        try:
            return Flash.ioctl(self, request, argument)
        except PowerCut:
            self.is_dead = True
            return -5


def audit():
    """The index at which the flash ends. No byte is damaged, and no second is missing or there twice."""
    ends = {}
    for name in sorted(os.listdir("log")):  # summaries first
        with open("log/" + name, "rb") as file:
            data = file.read()
        found = [chunk for _, chunk in chunks.scan(lambda at, size, data=data: data[at : at + size])]
        assert sum(len(chunk) for chunk in found) == len(data), name
        assert not found or chunks.kind_of(found[0]) == chunks.SETUP, name
        for chunk in found:
            index, duration_s = chunks.stamp_of(chunk).index, records.duration_s(chunk)
            if duration_s:
                if name[0] in ends:
                    assert index == ends[name[0]], (name, index, ends)
                elif name[0] == "s":  # a cut may leave a file that has been summarised already
                    assert index <= ends.get("m", 0), (name, index, ends)
                ends[name[0]] = index + duration_s
    return max(ends.values()) if ends else 0


def act_as_host(commands, boot):
    chance = random.getrandbits(7)
    if chance == 0:
        commands.answer("clock " + json.dumps({"time_ms": bench.true_s() * 1000}))
    elif chance == 1:
        entry = {"kind": "check", "method": "calibrator", "reference_db": 94, "reading_db": 94.1}
        commands.answer("calibration " + json.dumps(entry))
    elif chance == 2:
        tail = commands.answer("tail")
        if tail["size"]:
            reply = commands.answer("tail " + json.dumps(dict(tail, offset=0)))
            with open(f"{options['out']}/tail-{tail['token']}-{tail['index']}.slm", "wb") as file:
                file.write(binascii.a2b_base64(reply["data"]))
            boot["pulled_s"] = boot["logged_s"]


def live_until_cut(boot):
    node = bench.boot(clock_is_set=False)
    if bench.flash.is_dead:
        return
    assert not node.setup.problems, node.setup.problems
    stamp = node.recorder.batch.stamp
    boot.update(boot=stamp.boot, began_s=bench.began_s)
    commands = Commands(node)
    while not bench.flash.is_dead:
        assert node.recorder.error is None
        boot["flushed_index"] = node.recorder.store.seconds.next_index
        boot["flushed_s"] = boot["flushed_index"] - stamp.index
        boot["logged_s"] = node.recorder.batch.stamp.uptime_s - 1
        assert boot["logged_s"] - boot["flushed_s"] <= SETTINGS["flush_s"]
        act_as_host(commands, boot)
        if not bench.flash.is_dead:
            node.step()


bench.power_on(options["image"])
bench.boot(SETTINGS).stop("set up")
boots, flushed_index = [], 0
for cut in range(options["cuts"]):
    bench.power_on(options["image"], cut, FailingFlash)
    assert audit() >= flushed_index, "a flushed record was lost"
    bench.copy_log(options["out"])
    bench.flash.cut_after(random.randint(1, random.choice((40, 400, 1200))))
    boot = {"pulled_s": 0}
    live_until_cut(boot)
    if "boot" in boot:
        boots.append(boot)
        flushed_index = boot["flushed_index"]
bench.power_on(options["image"])
assert audit() >= flushed_index
bench.copy_log(options["out"])
finish({"boots": boots, "files_left": len(os.listdir("log"))})
