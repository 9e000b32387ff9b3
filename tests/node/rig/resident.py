"""The heap that a node holds once it has booted, on the unix port or in WebAssembly.

WebAssembly has the chip's 32-bit words and 16-byte heap blocks. It has no viper, so the kernels are left out:
on the chip their machine code is outside the heap anyway. It collects garbage only between calls of `step`.
"""

import binascii
import gc
import os
import sys

FILES = {}  # the test fills this in, as that build cannot see the PC's files


class Kernels:
    BLOCK, SLICES, ZERO, MIDDLE = 640, 5, 1 << 31, 1 << 23


def install(root):
    for folder in ("", "/sonometer_core", "/sonometer_node"):
        os.mkdir(root + folder)
    while FILES:
        name, content = FILES.popitem()
        with open(root + "/" + name, "wb") as file:
            file.write(binascii.unhexlify(content))
    os.chdir(root)
    sys.path.insert(0, root)
    sys.argv[1] = "settings.json"  # as good as any options for the bench
    sys.modules["sonometer_node.kernels"] = Kernels


def stages():
    install(sys.argv[1])
    from bench import bench, load_firmware

    yield True
    yield True
    before = gc.mem_alloc()
    load_firmware()
    node = bench.boot()
    assert sys.modules["sonometer_node.boot"].__file__.endswith(".mpy")
    assert not node.setup.problems and not node.recorder.error and not bench.console.serve()
    yield True
    yield True
    print(gc.mem_alloc() - before)
    yield False


step = stages().__next__
if sys.platform != "webassembly":
    while step():
        gc.collect()
