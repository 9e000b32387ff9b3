"""A process that runs the kernels as a chip would. The real engine calls them in place of Python's."""

import functools
import socket
import struct
import subprocess
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.chip import targets
from benchmarks.chip.mpy import Module, compile_module
from benchmarks.chip.targets import MAILBOX, MAILBOX_BYTES, Target
from sonometer_node import kernels

_ORIGIN = MAILBOX - 0x10000  # of the program, which the mailbox follows
_HEADERS_BYTES = 52 + 32
_MOST_ARGUMENTS = 12

Argument = int | array | memoryview


@functools.cache
def compiled_kernels(target: Target) -> Module:
    """The kernels as `deploy` would compile them for a chip."""
    return compile_module(Path(kernels.__file__), target.architecture)


@dataclass
class _Program:
    """An executable file in the making, with the addresses of what is in it."""

    image: bytearray = field(default_factory=lambda: bytearray(_HEADERS_BYTES))
    functions: dict[str, int] = field(default_factory=dict)
    function_object: int = 0

    def add(self, data: bytes) -> int:
        address = _ORIGIN + len(self.image)
        self.image += data + bytes(-len(data) % 4)
        return address

    def add_words(self, *words: int) -> int:
        return self.add(struct.pack(f"<{len(words)}I", *words))


def _link(target: Target) -> _Program:
    module = compiled_kernels(target)
    program = _Program()
    start = program.add(target.server)
    # Of the runtime's functions, a kernel may call only the two conversions. Any other is a crash.
    identity = program.add(target.identity)
    runtime = program.add_words(0, 0, 0, identity, identity, *[0] * 100)
    constants = program.add_words(*(runtime if value is None else value for value in module.constants))
    program.function_object = program.add_words(0, program.add_words(0, 0, 0, constants))
    program.functions = {name: program.add(code) for name, code in module.functions.items()}

    elf = struct.pack(
        "<16sHH5I6H", b"\x7fELF\1\1\1", 2, target.elf_machine, 1, start, 52, 0, 0, 52, 32, 1, 0, 0, 0
    )
    segment = struct.pack(
        "<8I", 1, 0, _ORIGIN, _ORIGIN, len(program.image), MAILBOX - _ORIGIN + MAILBOX_BYTES, 7, 4096
    )
    program.image[:_HEADERS_BYTES] = elf + segment
    return program


@contextmanager
def kernels_on(target: Target, *, counting: bool = False) -> Iterator[Counter[str]]:
    """Within the block, `sonometer_node.kernels` runs on the emulated chip.

    With `counting`, the counter that is given holds the instructions that each kernel has run.
    """
    program = _link(target)
    instructions: Counter[str] = Counter()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        executable, trace_path = folder / "kernels", folder / "trace"
        executable.write_bytes(program.image)
        executable.chmod(0o700)
        trace = stack.enter_context(trace_path.open("w+b"))
        tracing = [_one_at_a_time(target), "-d", "exec,nochain", "-D", str(trace_path)] if counting else []

        # A packet arrives whole, so the program needs no loop around its read.
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        stack.enter_context(ours)
        with theirs:
            end = theirs.fileno()
            command = [*target.emulator, *tracing, str(executable)]
            process = stack.enter_context(subprocess.Popen(command, stdin=end, stdout=end, cwd=folder))
        stack.callback(process.kill)

        def call(name: str, *arguments: Argument) -> int:
            result = _call(ours, program, name, arguments)
            instructions[name] += trace.read().count(b"\n")
            return result

        for name in program.functions:
            stack.enter_context(mock.patch.object(kernels, name, functools.partial(call, name)))
        yield instructions


def _one_at_a_time(target: Target) -> str:
    """The option that makes the trace a line for each instruction. qemu 8.1 renamed it."""
    usage = subprocess.run([target.emulator[0], "-h"], capture_output=True, text=True).stdout
    return "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"


def _call(connection: socket.socket, program: _Program, name: str, arguments: tuple[Argument, ...]) -> int:
    """Send the arguments with the contents of their buffers, and copy those back afterwards."""
    request = bytearray(targets.ARGUMENTS + 4 * _MOST_ARGUMENTS)
    places: dict[int, tuple[int, memoryview]] = {}  # by address, so that two views of one buffer stay so
    words = []
    for argument in arguments:
        if isinstance(argument, int):
            words.append(argument)
            continue
        whole = memoryview(memoryview(argument).obj).cast("B")
        if _address(whole) not in places:
            places[_address(whole)] = len(request), whole
            request += whole
        words.append(MAILBOX + places[_address(whole)][0] + _address(argument) - _address(whole))
    header = (program.functions[name], program.function_object, len(words), 0)
    struct.pack_into(f"<{4 + len(words)}i", request, 0, *header, *words)
    connection.send(request)
    reply = connection.recv(MAILBOX_BYTES)
    if len(reply) != len(request):
        raise RuntimeError(f"{name} crashed the emulator")
    for offset, buffer in places.values():
        buffer[:] = reply[offset : offset + len(buffer)]
    return int(struct.unpack_from("<i", reply, targets.RESULT)[0])


def _address(buffer: array | memoryview) -> int:
    return np.frombuffer(buffer, np.uint8).ctypes.data
