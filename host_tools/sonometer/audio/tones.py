"""Tones found by FFT, which ABNT NBR 10152 Annex A advises where one may lie between two bands.

The annex compares a third-octave band with both its neighbours. A tone on the edge between two bands raises
both, so neither stands out. Here the same rule is put to a band that is centred on each narrow peak of the
spectrum.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sonometer.audio import spectrum
from sonometer.audio.measurement import required_full_scale
from sonometer.audio.recording import Recording, open_recording
from sonometer.conformance.limits import edge_ratio
from sonometer.design.response import Floats
from sonometer.errors import InputError
from sonometer_core import bands, decibels, tones

_EDGE = edge_ratio("third")
_HOPS = 4  # in a window: at this overlap every sample weighs the same
_LOWEST_HZ = 50 / _EDGE  # the thirds that the standard asks an instrument for
_HIGHEST_HZ = 10_000 * _EDGE
_PEAK_OVER_NOISE_DB = 10  # the least for a narrow peak, over the median line of its three bands
_RANGE_DB = 80  # a peak this far below the whole sound may be the recorder's own distortion or rounding


@dataclass(frozen=True)
class Tone:
    """A narrow peak whose own third-octave band stands out by Annex A's rule."""

    frequency_hz: float
    level_db: float  # unweighted: of its own band, less the noise that the neighbours show
    band_hz: float  # the standard band that holds it
    prominence_db: float  # of the band centred on it, over the higher neighbour
    required_db: float
    between_bands: bool  # nearer an edge of the standard band than its middle, so the band test may miss it


def find_tones(
    path: Path,
    *,
    spans_s: Iterable[tuple[float, float]] | None = None,
    full_scale_db: float | None = None,
    channel: int | None = None,
) -> list[Tone]:
    """The tones of a recording, the clearest first. Only the sound within `spans_s` (from, to) is heard."""
    recording = open_recording(path, channel)
    return tones_in(recording, required_full_scale(recording, full_scale_db), spans_s)


def tones_in(
    recording: Recording, full_scale_db: float, spans_s: Iterable[tuple[float, float]] | None = None
) -> list[Tone]:
    """As `find_tones`, for a recording that is open."""
    powers = _mean_spectrum(recording, [(0, recording.duration_s)] if spans_s is None else spans_s)
    found = [tone for peak in _peaks(powers) if (tone := _assess(powers, peak, full_scale_db))]
    return sorted(found, key=lambda tone: tone.required_db - tone.prominence_db)


def _mean_spectrum(recording: Recording, spans_s: Iterable[tuple[float, float]]) -> Floats:
    """The mean square in each hertz, from windows of one second that lie wholly within the spans."""
    total, count = np.zeros(recording.rate_hz // 2 + 1), 0
    for start, stop in _merged(spans_s, recording.rate_hz):
        for window in _windows(recording, start, stop):
            total += spectrum.line_powers(window)
            count += 1
    if not count:
        raise InputError(
            f"The part of {recording.name} that is used has no unbroken second in which to look for tones.",
            "Use more of the recording.",
        )
    return total / count


def _merged(spans_s: Iterable[tuple[float, float]], rate_hz: int) -> list[list[int]]:
    """Spans in frames, in order, with those that touch or overlap joined."""
    merged: list[list[int]] = []
    for start, stop in sorted((round(max(a, 0) * rate_hz), round(b * rate_hz)) for a, b in spans_s):
        if merged and start <= merged[-1][1] + 1:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged


def _windows(recording: Recording, start: int, stop: int) -> Iterator[Floats]:
    length = recording.rate_hz
    held = np.empty(0)
    for block in recording.blocks(length, start, stop):
        held = np.concatenate([held, block])
        while len(held) >= length:
            yield held[:length]
            held = held[length // _HOPS :]


def _peaks(powers: Floats) -> Iterator[int]:
    """The lines that are the highest of the third-octave band around them, and have both its neighbours."""
    highest_hz = min(_HIGHEST_HZ, 0.9 * len(powers) / _EDGE**3)  # near half the rate, recorders roll off
    lines = np.arange(math.ceil(_LOWEST_HZ), math.floor(highest_hz) + 1)
    least = powers.sum() * decibels.to_energy(-_RANGE_DB)
    rising = (
        (powers[lines] > powers[lines - 1]) & (powers[lines] >= powers[lines + 1]) & (powers[lines] > least)
    )
    for line in lines[rising].tolist():
        if powers[line] == powers[math.ceil(line / _EDGE) : math.floor(line * _EDGE) + 1].max():
            yield line


def _assess(powers: Floats, peak: int, full_scale_db: float) -> Tone | None:
    noise = float(np.median(powers[round(peak / _EDGE**3) : round(peak * _EDGE**3)]))
    if powers[peak] < noise * decibels.to_energy(_PEAK_OVER_NOISE_DB):
        return None
    frequency_hz, _ = spectrum.lobe(powers, peak, noise)
    below, own, above = (_band_power(powers, frequency_hz * _EDGE**step) for step in (-2, 0, 2))
    prominence_db = decibels.tenths(decibels.to_level(own / max(below, above, own * 1e-12))) / 10
    band_hz = min(tones.BANDS_HZ, key=lambda hz: abs(math.log(frequency_hz / bands.exact_hz(hz))))
    if prominence_db < tones.threshold_db(band_hz):
        return None
    return Tone(
        frequency_hz=round(frequency_hz, 1),
        level_db=decibels.to_level(own - math.sqrt(below * above)) + full_scale_db,
        band_hz=band_hz,
        prominence_db=prominence_db,
        required_db=tones.threshold_db(band_hz),
        between_bands=abs(math.log(frequency_hz / bands.exact_hz(band_hz))) > math.log(_EDGE) / 2,
    )


def _band_power(powers: Floats, centre_hz: float) -> float:
    """The mean square in an ideal third-octave band. A line on its edge counts by its share."""
    low_hz, high_hz = centre_hz / _EDGE, centre_hz * _EDGE
    lines = np.arange(round(low_hz), round(high_hz) + 1)
    return float(powers[lines] @ (np.minimum(lines + 0.5, high_hz) - np.maximum(lines - 0.5, low_hz)))
