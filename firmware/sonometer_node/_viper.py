"""What viper code takes for granted, for CPython and the type checker. A board never loads this module.

Python's integers do not wrap, but an array of words refuses a value that would have, so a kernel that
overflows its state fails loudly here.
"""

from array import array
from collections.abc import Callable
from typing import TypeAlias, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., object])

ptr32: TypeAlias = "array[int] | memoryview"
uint = int


def const(value: int) -> int:
    """MicroPython's compiler folds these away."""
    return value


class micropython:
    """The namespace of the decorator."""

    @staticmethod
    def viper(function: _Function) -> _Function:
        """Leave the function as it is."""
        return function
