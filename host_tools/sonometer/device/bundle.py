"""The firmware's files as a given MicroPython wants them."""

import ast
import functools
import subprocess
import tempfile
from pathlib import Path

from sonometer.errors import DeviceError
from sonometer.paths import FIRMWARE_DIR

MAIN = "main.py"
PACKAGES = ("sonometer_core", "sonometer_node")

_MPY_FORMAT = 6 | 3 << 8  # 6.3, which the pinned mpy-cross writes
_FORMAT_MASK = 0x3FF
_ARCHITECTURES = {2: "x64", 10: "xtensawin", 11: "rv32imc"}  # by MicroPython's numbers for them
_CPYTHON_ONLY = "sonometer_node/_viper.py"


def architecture(mpy: int) -> str | None:
    """mpy-cross's name for the machine code that `sys.implementation._mpy` asks for, if it can write that."""
    return _ARCHITECTURES.get(mpy >> 10 & 0xF) if mpy & _FORMAT_MASK == _MPY_FORMAT else None


def build(march: str | None) -> dict[str, bytes]:
    """Each file by its path on the board: compiled for an architecture, or without one as source."""
    files = {}
    for name in sources():
        source = FIRMWARE_DIR / name
        if march is None or name == MAIN:
            files[name] = source.read_bytes()
        elif name != _CPYTHON_ONLY:
            files[name.removesuffix(".py") + ".mpy"] = _compiled(source, name, march)
    return files


def sources() -> list[str]:
    """The files that `main.py` can come to import.

    The rest of the core would only take flash from the log.
    """
    existing = {path.relative_to(FIRMWARE_DIR).as_posix() for path in FIRMWARE_DIR.rglob("*.py")}
    found = [MAIN]
    for name in found:
        found += sorted((existing - set(found)) & _imported_by((FIRMWARE_DIR / name).read_bytes()))
    return found


@functools.cache
def _imported_by(source: bytes) -> frozenset[str]:
    """Every file that some import in the source could mean."""
    modules = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    paths = {module.replace(".", "/") + ".py" for module in modules}
    paths |= {module.partition(".")[0] + "/__init__.py" for module in modules}
    return frozenset(paths)


def _compiled(source: Path, name: str, march: str) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "compiled.mpy"
        arguments = (f"-march={march}", "-s", name, "-o", str(target), str(source))
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode(errors="replace").strip()
        if compiler.returncode:
            raise DeviceError(f"mpy-cross could not compile {name}: {complaint}", "Reinstall sonometer.")
        return target.read_bytes()
