"""The few instructions that call a kernel on each chip, encoded here so that no assembler is needed.

Both programs do the same for ever: read a request from stdin into `MAILBOX`, call the function that it names
as MicroPython would, with (self, number of arguments, 0, arguments), store the result, and write the mailbox
back.
"""

from dataclasses import dataclass

MAILBOX = 1 << 28
MAILBOX_BYTES = 1 << 15
FUNCTION, SELF, COUNT, RESULT, ARGUMENTS = 0, 4, 8, 12, 16  # offsets in the mailbox


@dataclass(frozen=True)
class Target:
    """A chip's instruction set. `identity` stands in for the runtime's conversions of values."""

    architecture: str
    emulator: tuple[str, ...]
    elf_machine: int
    server: bytes
    identity: bytes


def _xtensa() -> Target:
    def movi(t: int, value: int) -> int:
        return 0xA002 | t << 4 | value << 16

    def slli(r: int, s: int, bits: int) -> int:
        return 0x010000 | (32 - bits) // 16 << 20 | r << 12 | s << 8 | (32 - bits) % 16 << 4

    def addi(t: int, s: int, value: int) -> int:
        return 0xC002 | t << 4 | s << 8 | value << 16

    def load(t: int, offset: int) -> int:
        return 0x2002 | t << 4 | 7 << 8 | offset // 4 << 16

    def store(t: int, offset: int) -> int:
        return load(t, offset) | 0x4000

    syscall, callx8_a8, entry, retw = 0x005000, 0x0008E0, 0x004136, 0x000090
    # a7 holds the mailbox, and a5 the request's size. A system call takes its number in a2, then a6, a3 and
    # a4.
    server = [
        *(movi(7, 1), slli(7, 7, 28)),
        *(movi(2, 12), movi(6, 0), addi(3, 7, 0), movi(4, 1), slli(4, 4, 15), syscall, addi(5, 2, 0)),
        *(load(8, FUNCTION), load(10, SELF), load(11, COUNT), movi(12, 0), addi(13, 7, ARGUMENTS), callx8_a8),
        store(10, RESULT),
        *(movi(2, 13), movi(6, 1), addi(3, 7, 0), addi(4, 5, 0), syscall),
    ]
    server.append(0x06 | (-3 * len(server) - 4) % 2**18 << 6)  # jump to the start
    return Target(
        "xtensawin", ("qemu-xtensa", "-cpu", "de212"), 94, _bytes(server, 3), _bytes([entry, retw], 3)
    )


def _risc_v() -> Target:
    t0, s0, s1, a0, a1, a2, a3, a7 = 5, 8, 9, 10, 11, 12, 13, 17

    def lui(rd: int, value: int) -> int:
        return 0x37 | rd << 7 | value

    def addi(rd: int, rs: int, value: int) -> int:
        return 0x13 | rd << 7 | rs << 15 | value << 20

    def load(rd: int, offset: int) -> int:
        return 0x2003 | rd << 7 | s0 << 15 | offset << 20

    def store(rs: int, offset: int) -> int:
        return 0x2023 | offset << 7 | s0 << 15 | rs << 20

    def jalr(rd: int, rs: int, offset: int = 0) -> int:
        return 0x67 | rd << 7 | rs << 15 | offset % 2**12 << 20

    ecall, auipc_t0 = 0x73, 0x17 | t0 << 7
    # s0 holds the mailbox, and s1 the request's size. A system call takes its number in a7, then a0, a1 and
    # a2.
    server = [
        lui(s0, MAILBOX),
        *(addi(a7, 0, 63), addi(a0, 0, 0), addi(a1, s0, 0), lui(a2, MAILBOX_BYTES), ecall, addi(s1, a0, 0)),
        *(
            load(t0, FUNCTION),
            load(a0, SELF),
            load(a1, COUNT),
            addi(a2, 0, 0),
            addi(a3, s0, ARGUMENTS),
            jalr(1, t0),
        ),
        store(a0, RESULT),
        *(addi(a7, 0, 64), addi(a0, 0, 1), addi(a1, s0, 0), addi(a2, s1, 0), ecall),
    ]
    server += [auipc_t0, jalr(0, t0, -4 * len(server))]  # jump to the start
    return Target("rv32imc", ("qemu-riscv32",), 243, _bytes(server, 4), _bytes([jalr(0, 1)], 4))


def _bytes(instructions: list[int], size: int) -> bytes:
    return b"".join(instruction.to_bytes(size, "little") for instruction in instructions)


XTENSA = _xtensa()  # ESP32 and ESP32-S3
RISC_V = _risc_v()  # ESP32-C3
