"""The whole node's memory and Python calls."""

import json
import platform

import mpy_cross
import pytest

from sonometer.paths import FIRMWARE_DIR
from sonometer.runtimes.scripts import run_script
from sonometer_core.settings import LEVELS
from tests.node.rigs import RIG_PATHS, Rig

BUDGET_BYTES = 150_000
DMA_BYTES = 28_672
EVERYTHING = {"levels": list(LEVELS), "equaliser": "inmp441", "microphone": "inmp441"}


@pytest.fixture
def compiled(tmp_path):
    """The firmware as `deploy` installs it, but for this PC's processor."""
    if platform.machine() != "x86_64":
        pytest.skip("mpy-cross has no code generator for this processor")
    folder = tmp_path / "compiled"
    for source in FIRMWARE_DIR.glob("*/*.py"):
        target = folder / source.relative_to(FIRMWARE_DIR).with_suffix(".mpy")
        target.parent.mkdir(parents=True, exist_ok=True)
        assert mpy_cross.run("-march=x64", "-s", source.name, "-o", target, source).wait() == 0
    return folder


def resident_bytes(runtime, compiled, scratch):
    files = {path.relative_to(compiled).as_posix(): path.read_bytes().hex() for path in compiled.glob("*/*")}
    files["settings.json"] = json.dumps(EVERYTHING | {"bands": "third", "engine": "fixed"}).encode().hex()
    script = (RIG_PATHS[0] / "resident.py").read_text().replace("FILES = {}", f"FILES = {files}")
    return int(run_script(runtime, script, scratch, paths=RIG_PATHS))


def test_node_and_dma_buffers_fit_150_kb(micropython, ulab, tmp_path, compiled):
    """Thirds, every level, a five-minute point that is pulled, and a flush that must make room.

    The cap is what the DMA buffers leave of 150 kB. On top come the bench's memory, and what a booted node
    holds on this 64-bit port beyond its size on a 32-bit one. Its working memory gets no such allowance.
    """
    rig = Rig(tmp_path / "rig", flash_bytes=320 << 10, bands="third")
    rig.run("long_run", seconds=6000, settings={"bands": "third"})
    bench_bytes = rig.run("heap", weigh_only=True)["bench_bytes"]
    narrow_bytes = resident_bytes("ulab", compiled, "/installed")
    wide_bytes = resident_bytes("micropython", compiled, tmp_path / "installed")
    allowed_bytes = bench_bytes + wide_bytes - narrow_bytes
    print({"bench": bench_bytes, "booted, 32-bit": narrow_bytes, "booted, 64-bit": wide_bytes})
    result = rig.run(
        "heap",
        heap_bytes=BUDGET_BYTES - DMA_BYTES + allowed_bytes,
        compiled=str(compiled),
        settings=EVERYTHING | {"bands": "third"},
        point_s=300,
    )
    print(result, {"held with the DMA buffers": result["held_bytes"] - allowed_bytes + DMA_BYTES})
    assert (result["point"]["state"], result["point"]["lost_s"], result["point"]["flags"]) == ("done", 0, 0)
    assert result["tail_bytes"] > 31 * 300, "under 8 bits a value: the levels were too steady for a fair test"
    assert result["dma_bytes"] == DMA_BYTES
    assert result["summarised_s"] > 0
    assert result["error"] == "None"
    assert result["block_bytes"] == 0


@pytest.mark.parametrize("bands", ["octave", "third"])
def test_at_most_3000_calls_for_a_second_of_audio(tmp_path, bands):
    rig = Rig(tmp_path, bands=bands)
    calls = rig.run("calls", runtime="cpython", block=640, settings=EVERYTHING | {"bands": bands})
    print(calls)
    assert min(calls.values()) > 75 * 5
    assert calls["loop"] + calls["meter"] <= 3000
