"""The part of ulab that the node's engine uses, for CPython, in the 32-bit floats of a chip.

It runs the firmware where there is no MicroPython, and shows the engine's accuracy in single precision: the
builds of ulab for a PC use doubles.
"""

import functools
import sys
from types import ModuleType, SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import sosfilt

_Floats = NDArray[np.float32]


def modules() -> dict[str, ModuleType]:
    """The entries of `sys.modules` that make `from ulab import ...` work."""
    ulab = ModuleType("ulab")
    vars(ulab).update(
        numpy=SimpleNamespace(
            zeros=functools.partial(np.zeros, dtype=np.float32),
            ones=functools.partial(np.ones, dtype=np.float32),
            min=np.min,
            max=np.max,
            sum=np.sum,
            dot=_dot,
        ),
        scipy=SimpleNamespace(signal=SimpleNamespace(sosfilt=_sosfilt)),
        utils=SimpleNamespace(from_int32_buffer=_from_int32_buffer),
    )
    return {"ulab": ulab}


def install() -> None:
    """Make `ulab` importable in this process, so that a meter picks its engine."""
    sys.modules.update(modules())


def _dot(left: _Floats, right: _Floats) -> _Floats:
    """Add the products one by one, as ulab does. numpy's own order would lose less."""
    return np.cumsum(left * right, axis=-1, dtype=np.float32)[..., -1]


def _sosfilt(sos: ArrayLike, signal: _Floats, zi: _Floats) -> tuple[_Floats, _Floats]:
    output, state = sosfilt(np.array(sos, np.float32), signal, zi=zi)
    return output, state


def _from_int32_buffer(buffer: bytearray) -> _Floats:
    return np.frombuffer(buffer, "<i4").astype(np.float32)
