"""Compiling a module with mpy-cross, and taking its viper functions out of the .mpy file (format 6)."""

import ast
import io
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

_FUNCTION_TABLE, _INTEGER = 0, 7
_BYTECODE, _VIPER = 0, 2


@dataclass(frozen=True)
class Module:
    """Each function's machine code, and the constants they load. None is the runtime's function table."""

    functions: dict[str, bytes]
    constants: list[int | None]


def compile_module(source: Path, architecture: str) -> Module:
    """Compile a module that has only viper functions and integer constants."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "module.mpy"
        subprocess.run(
            [sys.executable, "-m", "mpy_cross", f"-march={architecture}", source, "-o", target], check=True
        )
        file = io.BytesIO(target.read_bytes())
    if file.read(4)[:2] != b"M\x06":
        raise ValueError("mpy-cross wrote a format other than 6")
    name_count, constant_count = _number(file), _number(file)
    for _ in range(name_count):
        size, is_built_in = divmod(_number(file), 2)
        file.read(0 if is_built_in else size + 1)
    constants = [_constant(file) for _ in range(constant_count)]

    # The file does not name viper functions, but keeps them in the order of the source.
    tree = ast.parse(source.read_text(encoding="utf-8"))
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
    _code(file, _BYTECODE)
    codes = [_code(file, _VIPER) for _ in range(_number(file))]
    return Module(dict(zip(names, codes, strict=True)), constants)


def _number(file: io.BytesIO) -> int:
    """Seven bits to a byte, the highest first."""
    number = 0
    while True:
        (byte,) = file.read(1)
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            return number


def _constant(file: io.BytesIO) -> int | None:
    (kind,) = file.read(1)
    if kind not in (_FUNCTION_TABLE, _INTEGER):
        raise ValueError(f"the module has a constant of kind {kind}, which is not an integer")
    return int(file.read(_number(file))) if kind == _INTEGER else None


def _code(file: io.BytesIO, kind: int) -> bytes:
    header = _number(file)
    if header & 3 != kind:
        raise ValueError("the module has a function that is not viper")
    code = file.read(header >> 3)
    if kind == _VIPER:
        _number(file)  # its flags
    return code
