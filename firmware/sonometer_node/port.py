"""What MicroPython adds to the standard modules, gathered here because CPython's type stubs lack it."""

import gc
import os
import select
import sys
import time

try:
    from collections.abc import Callable, Iterable
    from typing import Any
except ImportError:
    pass

ticks_us: Callable[[], int] = getattr(time, "ticks_us")
ticks_add: Callable[[int, int], int] = getattr(time, "ticks_add")
ticks_diff: Callable[[int, int], int] = getattr(time, "ticks_diff")
sleep_ms: Callable[[int], None] = getattr(time, "sleep_ms")
ilistdir: Callable[[str], Iterable[tuple[Any, ...]]] = getattr(os, "ilistdir")
mem_free: Callable[[], int] = getattr(gc, "mem_free")
print_exception: Callable[[BaseException], None] = getattr(sys, "print_exception")
machine_name: str = getattr(sys.implementation, "_machine", "")


def poller(stream: object) -> Callable[[int], Iterable[object]]:
    """A function of a time-out that yields something if the stream has input, and allocates nothing."""
    poll: Any = select.poll()
    poll.register(stream, select.POLLIN)
    return poll.ipoll
