"""Starting the node, running it, and stopping it without losing a record."""

import machine

from sonometer_node.commands import Commands
from sonometer_node.console import Console
from sonometer_node.node import Node
from sonometer_node.port import PackedHeap, print_exception, sleep_ms

_WATCHDOG_MS = 30_000
# A watchdog cannot be stopped. This outlasts any file transfer, and restarts a node forgotten at the REPL.
_REPL_WATCHDOG_MS = 6 * 3_600_000
_CRASH_PAUSE_MS = 5_000  # time for a Ctrl-C, and a limit on the flash that a crash loop wears
_DRAIN_MS = 50  # for the last reply to leave


def start() -> tuple[Node, Console]:
    """Allocate all that the node keeps, and begin to capture."""
    with PackedHeap():
        node = Node(machine.WDT(timeout=_WATCHDOG_MS).feed)
        return node, Console(node.capture, Commands(node).answer)


def loop(node: Node, console: Console) -> None:
    """Measure and serve, until a restart is asked for and that has been acknowledged."""
    while True:
        node.step()
        if not console.serve() and node.restart_wanted:
            return


def _run_until_restart() -> None:
    node, console = start()
    try:
        loop(node, console)
    except KeyboardInterrupt:
        _stop(node, "interrupted")
        raise
    except Exception as error:
        _stop(node, "crashed: " + repr(error)[:80])
        raise
    _stop(node, "restart")


def _stop(node: Node, reason: str) -> None:
    """Tools send Ctrl-C more than once, and a second one must not cut the saving short."""
    while True:
        try:
            return node.stop(reason)
        except KeyboardInterrupt:
            pass


def run() -> None:
    """Run the node. This returns only on Ctrl-C, leaving the REPL to mpremote."""
    try:
        try:
            _run_until_restart()
            sleep_ms(_DRAIN_MS)
        except Exception as error:
            print_exception(error)
            sleep_ms(_CRASH_PAUSE_MS)
        machine.reset()
    except KeyboardInterrupt:
        machine.WDT(timeout=_REPL_WATCHDOG_MS)
