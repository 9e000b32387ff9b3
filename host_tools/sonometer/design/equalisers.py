"""Fitting the node's equaliser to a microphone's response."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sonometer.design.response import Floats, Response, gain_db
from sonometer.design.weightings import Weightings, unit_biquad
from sonometer.errors import InputError
from sonometer_core import bands, equaliser, filters
from sonometer_core.equaliser import Equaliser

FITTED_HZ = tuple(hz for hz in bands.THIRDS_HZ if hz >= 20)
_GRID_HZ = np.geomspace(FITTED_HZ[0], FITTED_HZ[-1], 4 * len(FITTED_HZ) - 3)
_TOP_HZ = (16000, 18000, 20000, 22000, 24000)

# Stay just inside the equaliser's limit, so that rounding cannot cross it.
_RADIUS = equaliser.MAX_RADIUS - 0.02

# Each parameter's least and most, its usual size, and the value at which it does nothing.
_LOWER, _UPPER, _SCALE, _IDLE = np.transpose(
    [
        (*equaliser.BASS_LIFTS, filters.LIFT_ONE, -filters.LIFT_ONE),
        (*np.log(equaliser.SHELF_CORNERS), 1, np.log(128)),
        (*equaliser.SHELF_LIFTS, filters.LIFT_ONE, 0),
        *[(-1, 1, 1, 0)] * 4,
    ]
)


@dataclass(frozen=True)
class Fit:
    """An equaliser, and what is left of the response with it on, at each third octave that it covers."""

    numbers: tuple[int, ...]
    nominal_hz: tuple[float, ...]
    before_db: Floats
    after_db: Floats


def fit_equaliser(response: Response, weightings: Weightings) -> Fit:
    """The equaliser that best flattens a response from 20 Hz to 20 kHz."""
    # Beyond a response's ends, the equaliser is only kept from straying from what it does at them.
    known_hz = np.clip(_GRID_HZ, response.hz[0], response.hz[-1])
    weights = np.where(np.isclose(known_hz, _GRID_HZ), 1, 0.1)
    # The limits of IEC 61672-1 widen towards the top, where little sound counts.
    weights *= np.interp(np.log(_GRID_HZ), np.log([12500, 16000, 20000]), [1, 0.7, 0.2])
    # Past 16 kHz a microphone's own anti-alias filter falls. Undoing that would only raise its noise.
    most_db = max(0.0, -float(response.at(_TOP_HZ[0]))) + 1
    wanted_db = np.minimum(-response.at(known_hz), np.where(_TOP_HZ[0] < _GRID_HZ, most_db, np.inf))
    # Nor does it go on cutting past 20 kHz, where nothing is known of a microphone.
    least_db = min(0.0, wanted_db.min()) - 3
    all_hz = np.concatenate([_GRID_HZ, _TOP_HZ])

    def equaliser_db(numbers: Iterable[int], hz: Floats) -> Floats:
        sections = filters.c_weighting(weightings.c_corner, list(numbers))
        return gain_db(sections, hz) - gain_db(weightings.c_sections(), hz)

    def errors(parameters: Floats) -> Floats:
        fitted_db, top_db = np.split(equaliser_db(_numbers(parameters), all_hz), [len(_GRID_HZ)])
        # A slight pull towards doing nothing settles whatever the response leaves open.
        pull = 0.2 * (parameters - _IDLE) / _SCALE
        return np.concatenate(
            [weights * (fitted_db - wanted_db), top_db - np.clip(top_db, least_db, most_db), pull]
        )

    starts = [(0, np.log(corner), 0, zero, 0, 0, 0) for corner in (16, 128, 700) for zero in (0, 0.8)]
    fits = [
        optimize.least_squares(errors, start, bounds=(_LOWER, _UPPER), x_scale=_SCALE, max_nfev=100)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    try:
        numbers = Equaliser([round(value) for value in _numbers(best)]).numbers
    except ValueError:
        raise InputError(
            "The response needs more treble boost than the node's arithmetic has room for.",
            "Check that it is the microphone's level less a reference microphone's, in dB.",
        ) from None
    nominal_hz = tuple(hz for hz in FITTED_HZ if response.covers(hz))
    centres_hz = np.array(nominal_hz, dtype=float)
    before_db = response.at(centres_hz)
    return Fit(numbers, nominal_hz, before_db, before_db + equaliser_db(numbers, centres_hz))


def _numbers(parameters: Floats) -> Floats:
    bass_lift, log_corner, shelf_lift, *reflections = parameters
    treble = unit_biquad(*_quadratic(*reflections[:2]), *_quadratic(*reflections[2:]))
    return np.array([equaliser.FORMAT, bass_lift, np.exp(log_corner), shelf_lift, *treble])


def _quadratic(first: float, second: float) -> tuple[float, float]:
    """The coefficients of a quadratic whose roots lie within the radius, from two reflections of -1 to 1."""
    return _RADIUS * first * (1 + second), _RADIUS**2 * second
