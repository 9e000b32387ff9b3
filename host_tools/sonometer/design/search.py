"""Fitting a filter whose coefficients must be whole numbers."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from sonometer.design.response import Floats

Errors = Callable[[Floats], Floats]


def fit(errors: Errors, start: Sequence[float] | Floats) -> Floats:
    """The real coefficients with the least squared errors."""
    return np.asarray(optimize.least_squares(errors, start, x_scale="jac").x)


def best_integers(errors: Errors, near: Floats, reach: int = 1, together: int = 2) -> tuple[int, ...]:
    """Round, then move up to `together` coefficients by up to `reach` for as long as that helps.

    Rounding each coefficient alone is seldom best, because the error of one can make up for another's.
    """
    moves = [
        np.array(move)
        for move in itertools.product(range(-reach, reach + 1), repeat=len(near))
        if np.count_nonzero(move) <= together
    ]
    moves.sort(key=np.count_nonzero)  # staying put comes first, and so wins a tie
    best = np.round(near)
    while True:
        move = min(moves, key=lambda move: np.sum(errors(best + move) ** 2))
        if not move.any():
            return tuple(int(value) for value in best)
        best = best + move
