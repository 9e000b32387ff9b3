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
_set_threshold: Callable[[int], object] = getattr(gc, "threshold", int)
machine_name: str = getattr(sys.implementation, "_machine", "")


class PackedHeap:
    """Within this, garbage is collected early and often.

    Objects that stay are then packed together. Left alone they are strewn over the whole heap, and leave no
    gap large enough for a chunk.
    """

    def __init__(self, every_bytes: int = 2048) -> None:
        self._every_bytes = every_bytes

    def __enter__(self) -> None:
        gc.collect()
        _set_threshold(self._every_bytes)

    def __exit__(self, *_: object) -> None:
        _set_threshold(-1)


def poller(stream: object) -> Callable[[int], Iterable[object]]:
    """A function of a time-out that yields something if the stream has input, and allocates nothing."""
    poll: Any = select.poll()
    poll.register(stream, select.POLLIN)
    return poll.ipoll
