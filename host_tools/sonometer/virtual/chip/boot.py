"""Power-on: mount the flash, put the stand-ins in place, run `main.py`, and then serve the REPL."""

import os
import sys

from sonometer.virtual.chip import modules
from sonometer.virtual.chip.board import PWRON_RESET, SOFT_RESET, Board
from sonometer.virtual.chip.flash import Flash
from sonometer.virtual.chip.machine import Machine
from sonometer.virtual.chip.repl import Repl

_BOOT_US = 300_000
_ROM_LINE = b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
_STAGING = "/flash"


def _end_with_parent() -> None:
    """A closed pipe ends the chip at its next turn.

    Code that spins for ever takes none, so watch from aside.
    """
    import _thread
    import select

    poll = select.poll()
    poll.register(sys.stdin, select.POLLHUP)

    def watch() -> None:
        poll.poll()
        os.system("kill -9 $PPID")

    _thread.start_new_thread(watch, ())


def _copy_tree(source: str, target: str) -> None:
    for name in sorted(os.listdir(source)):
        if os.stat(f"{source}/{name}")[0] & 0x4000:
            os.mkdir(f"{target}/{name}")
            _copy_tree(f"{source}/{name}", f"{target}/{name}")
        else:
            with open(f"{source}/{name}", "rb") as original, open(f"{target}/{name}", "wb") as copy:
                copy.write(original.read())


def _mount_littlefs(board: Board, machine: Machine) -> None:
    hardware = board.hardware
    flash = Flash(open(hardware["flash"], "r+b"), hardware["seed"] + board.now_us)
    if flash.mount(_STAGING):
        _copy_tree(hardware["first_files"], _STAGING)
    flash.mount()
    flash.spend = machine.spend_on_flash
    flash.on_cut = lambda: board.reset(PWRON_RESET)
    board.on_cut_after = flash.cut_after
    sys.path[:] = ["", "/lib"]


def _use_folder(board: Board) -> None:
    """CPython has no littlefs and no viper: files go in a folder, and numpy and scipy stand in for ulab."""
    from sonometer.runtimes import numpy_ulab

    numpy_ulab.install()
    os.chdir(board.hardware["flash"])
    sys.dont_write_bytecode = True
    sys.path.insert(0, board.hardware["flash"])
    for name in [name for name in sys.modules if name.startswith("sonometer_")]:
        del sys.modules[name]


def main() -> None:
    """Be the chip for one boot, with the world on standard input and output."""
    pipe = sys.stdout.buffer if modules.ON_MICROPYTHON else os.fdopen(1, "wb", buffering=0)
    board = Board(sys.stdin.buffer, pipe)
    machine = Machine(board)
    if modules.ON_MICROPYTHON:
        _end_with_parent()
        _mount_littlefs(board, machine)
    else:
        _use_folder(board)
    version = ".".join(str(part) for part in (board.hardware["version"] or sys.implementation.version)[:3])
    repl = Repl(board, f"MicroPython v{version}; {board.hardware['machine']}")
    modules.install(board, machine)
    if board.kept["cause"] != SOFT_RESET:
        board.uart.write(_ROM_LINE if board.kept["cause"] == PWRON_RESET else b"")
        board.pass_time(_BOOT_US)
        board.uart.forget_input()
    repl.run_file("boot.py")
    if not board.kept["raw_repl"]:
        repl.run_file("main.py")
    board.tell("repl", True)
    repl.serve()
