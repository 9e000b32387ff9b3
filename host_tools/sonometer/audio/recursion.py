"""Recursive filters run as matrix products, which numpy does many times faster than a loop over samples.

The signal is cut into rows of 40 samples. A filter is linear, so its output over a row is one matrix times
the row plus another times its state at the row's start. Only the states are then left to recursion, and each
pass over them doubles how many rows they have heard. The result is that of `scipy.signal.sosfilt`, up to
rounding.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sonometer.audio.filters import Sections
from sonometer.design.response import Floats

Signal = NDArray[np.floating]

_ROW = 40
_PASS_THROUGH = (1, 0, 0, 1, 0, 0)
_NEGLIGIBLE = 1e-20  # smaller terms would make denormal numbers, which some processors are slow at


class FilterGroup:
    """Several filters side by side on one signal, which carry their states from call to call.

    The filters are stacked, so that one product serves them all. States are row vectors.
    """

    def __init__(self, filters: Sequence[Sections], precision: type[np.floating]) -> None:
        outputs, states = _unit_responses(filters)
        order = states.shape[-1]
        leaps = [states[_ROW, :, _ROW:]]  # what is left of a state after 1, 2, 4, ... rows
        while np.abs(longer := leaps[-1] @ leaps[-1]).max() > np.finfo(precision).eps ** 1.25:
            leaps.append(longer)

        def rounded(matrices: Floats) -> Signal:
            return np.where(np.abs(matrices) < _NEGLIGIBLE, 0, matrices).astype(precision)

        self._leaps = [rounded(leap) for leap in leaps]
        self._to_output, self._to_state = rounded(outputs), rounded(states)
        self._state = np.zeros((len(filters), 1, order), precision)
        # Fresh arrays of this size cost more in page faults than in arithmetic, so these are kept.
        self._inputs = np.empty((len(filters), 0, _ROW + order), precision)
        self._outputs = np.empty((len(filters), 0, _ROW), precision)

    def reset(self) -> None:
        """Forget the signal so far."""
        self._state.fill(0)

    def run(self, samples: Signal) -> Signal:
        """Each filter's output, for any number of samples. The next call overwrites it."""
        whole, left = divmod(len(samples), _ROW)
        rows = np.zeros((whole + 1, _ROW), self._state.dtype)
        rows.reshape(-1)[: len(samples)] = samples

        states = np.concatenate([self._state, rows[:-1] @ self._to_state[_ROW, :, :_ROW]], axis=1)
        for doubling, leap in enumerate(self._leaps[: whole.bit_length()]):
            states[:, 2**doubling :] += states[:, : -(2**doubling)] @ leap

        if self._inputs.shape[1] != len(rows):
            self._inputs, self._outputs = (
                np.empty((len(kept), len(rows), kept.shape[2]), kept.dtype)
                for kept in (self._inputs, self._outputs)
            )
        self._inputs[..., :_ROW], self._inputs[..., _ROW:] = rows, states
        self._state = self._inputs[:, -1:] @ self._to_state[left]
        np.matmul(self._inputs, self._to_output, out=self._outputs)
        return self._outputs.reshape(len(states), -1)[:, : len(samples)]


def _unit_responses(filters: Sequence[Sections]) -> tuple[Floats, Floats]:
    """Run the plain recursion over one row, once for a 1 in each of its samples and in each state variable.

    Returns the outputs [filter, case, time], and the states after each number of samples [time, filter, case,
    variable].
    """
    longest = max(map(len, filters))
    padded = np.array([[*sections, *[_PASS_THROUGH] * (longest - len(sections))] for sections in filters])
    cases = np.eye(_ROW + 2 * longest)
    state = np.tile(cases[:, _ROW:], (len(filters), 1, 1))
    outputs, states = [], [state.copy()]
    for x in cases[:, :_ROW].T:
        for i, (b0, b1, b2, _, a1, a2) in enumerate(padded.transpose(1, 2, 0)[..., None]):
            y = b0 * x + state[..., 2 * i]
            state[..., 2 * i] = b1 * x - a1 * y + state[..., 2 * i + 1]
            state[..., 2 * i + 1] = b2 * x - a2 * y
            x = y
        outputs.append(x)
        states.append(state.copy())
    return np.stack(outputs, axis=-1), np.array(states)
