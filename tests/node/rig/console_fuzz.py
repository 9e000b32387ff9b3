"""Feed the console noise, spoilt requests and sound requests with wild arguments, while the node logs."""

import json
import os
import random

import scripted
from bench import bench, finish, load_firmware, options

from sonometer_core import protocol

load_firmware(scripted)
from sonometer_node.commands import _NAMES  # noqa: E402

NAMES = sorted(_NAMES)
NAMES += ["exec", "__class__", "", "_arguments"]
KEYS = ["offset", "size", "number", "token", "index", "after", "seconds", "data", "kind", "method"]
KEYS += ["level_db", "bands_db", "full_scale_db", "reference_db", "reading_db", "cancel", "start", "name"]
KEYS += ["flush_s", "levels", "equaliser", "sck", "bands", "path"]
VALUES = [None, True, -1, 0, 1, 2, 60, 94.5, 768, 1 << 40, 1e300, "", "check", "calibrator", "../main.py"]
VALUES += ["é", "__import__('os').remove('settings.json')", [], [[1]], ["LAeq"], {}, {"63": 1}, {"63": "x"}]
TEXTS = ["[", "{", "[" * 200, "null", "staged", '{"a":', "1e999", '"\\u12', "{}{}", '{"seconds":NaN}']

bench.power_on(options["image"])
node = bench.boot({})
console = bench.console
SOUND = {"number": 1, "token": node.recorder.batch.stamp.token, "offset": 0, "size": 768, "kind": "check"}
SOUND.update(method="reference", reference_db=60, reading_db=61, level_db=30, bands_db={})


def exchange(data):
    bench.type(data)
    bench.written = []
    while console.serve() or bench.typed_at < len(bench.typed):
        node.step()
    node.step()
    return b"".join(bench.written).strip()


def noise(length):
    return bytes(byte for byte in (random.getrandbits(8) for _ in range(length)) if byte != 3)


def spoilt(line):
    at = random.randrange(len(line) - 2)
    other = bytes([random.choice([byte for byte in range(4, 256) if byte not in (line[at], 10, 13)])])
    return line[:at] + random.choice((b"", other, other + line[at : at + 1])) + line[at + 1 :]


def wild_request():
    arguments = {random.choice(KEYS): random.choice(VALUES) for _ in range(random.randrange(5))}
    if random.getrandbits(1):
        arguments = dict(SOUND, **arguments)
    name = random.choice(NAMES)
    return name + " " + (random.choice(TEXTS) if random.getrandbits(3) == 0 else json.dumps(arguments))


outcomes = {}
for number in range(1, options["rounds"] + 1):
    line = protocol.frame(protocol.REQUEST, number, wild_request())
    assert not exchange(noise(random.choice((3, 40, 600))) + b"\n"), "noise was answered"
    assert not exchange(spoilt(line)), "a damaged request was answered"
    reply = exchange(line)
    if len(line) - 2 <= protocol.MAX_REQUEST_BYTES:
        answered, text = protocol.unframe(protocol.REPLY, reply)
        assert answered == number and len(reply) < 2300
        outcome = json.loads(text).get("error", "done")
        outcomes[outcome] = outcomes.get(outcome, 0) + 1
    else:
        assert not reply
node.stop("end")
bench.copy_log(options["out"])
finish({"outcomes": outcomes, "files": sorted(os.listdir()), "problems": bench.boot().setup.problems})
