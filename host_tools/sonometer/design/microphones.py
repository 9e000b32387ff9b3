"""Typical responses of the known microphones: read off their data sheets' plots, not measured."""

import functools

import numpy as np

from sonometer.design.response import Floats, Response, gain
from sonometer_core.equaliser import Equaliser

# fmt: off
_HZ =            (20,   31.5,   63,  125,  250, 500, 1000, 2000, 4000, 8000, 10000, 12500, 16000, 20000)
_DB = {
    "inmp441":   (-12,    -8, -3.4, -1.4, -0.2,   0,    0,    0, -0.4, -1.8,  -2.4,    -3,    -5),
    "ics-43434": (-13,    -8, -2.8, -1.4, -0.5,   0,    0,    0,  0.6,  2.5,   3.1,   4.5,     8,    14),
    "ics-43432": (-12,    -6, -2.1,  0.1,    1, 0.6,    0,  0.5,  1.2,  2.3,   3.5,     6,     9,    14),
    "sph0645":   (-7.5,   -5,   -2, -0.7, -0.1,   0,    0,    0,  0.3,  0.9,     1,   0.8,     0,  -5.5),
    "im69d130":  (-5,   -2.5, -0.8, -0.2,    0,   0,    0,    0,    0, -0.2,  -0.3,  -0.4,   0.8,   2.5),
}
# fmt: on

TYPICAL_DB: dict[str, dict[float, float]] = {
    name: dict(zip(_HZ, levels_db, strict=False)) for name, levels_db in _DB.items()
}


@functools.cache
def typical_response(name: str) -> Response:
    """The typical response of one of the microphones in `TYPICAL_DB`."""
    return Response.from_points(TYPICAL_DB[name])


def model_sos(name: str) -> Floats:
    """A minimum-phase filter that sounds like the microphone, for `scipy.signal.sosfilt` at 48 kHz.

    It is the inverse of the microphone's equaliser, so it follows the typical response as closely as that
    does.
    """
    flat, fitted = np.array(Equaliser().sections()), np.array(Equaliser(name).sections())
    low_corner = (*flat[1, :3], *fitted[1, :3])  # the two share their pole
    inverses = np.roll(fitted[2:], 3, axis=1) / fitted[2:, :1]
    sos = np.array([low_corner, flat[3], *inverses])
    sos[0, :3] /= abs(gain(sos, 1000))
    return sos
