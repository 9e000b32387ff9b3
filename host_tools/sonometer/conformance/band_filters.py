"""Checks of IEC 61260-1: every tone is read in every band, so aliases count wherever they fall."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sonometer.conformance import limits
from sonometer.conformance.bench import Bench, Check, Point
from sonometer.conformance.limits import Limits
from sonometer_core import bands, decibels

_LOWEST_HZ = {"octave": 3.5, "third": 7}  # past the last corner of the lowest band's mask
_SPOT_HZ = {"octave": (63, 1000, 8000), "third": (40, 1000, 10000, 12500)}
_SILENT_DB = 200  # the attenuation that stands for a reading of nothing at all


def _bands_hz(bench: Bench, bandwidth: str) -> tuple[float, ...]:
    return bench.meter(bandwidth).bands_hz


def _highest_hz(bench: Bench) -> float:
    return bench.rate_hz / 2 - 5


def _sweep_hz(bench: Bench, bandwidth: str) -> list[float]:
    """Frequencies in equal ratios that hit every mid-band and edge: 24 to a band as in IEC 61260-2, or 6."""
    ratio = limits.edge_ratio(bandwidth) ** (1 / 12 if bench.thorough else 1 / 3)
    lowest_hz = _LOWEST_HZ[bandwidth] * (1 if bench.thorough else 3)
    first, last = (math.log(hz / 1000, ratio) for hz in (lowest_hz, _highest_hz(bench)))
    return [1000 * ratio**step for step in range(math.ceil(first), math.floor(last) + 1)]


def _mask_tones(bench: Bench, bandwidth: str) -> Iterator[tuple[float, float]]:
    """Each tone to play, with the frequency at which it is expected to be heard."""
    every_hz = _bands_hz(bench, bandwidth)
    edge = limits.edge_ratio(bandwidth)
    plain_hz = [*_sweep_hz(bench, bandwidth), _highest_hz(bench)]
    plain_hz += bench.grid([], range(2050, bench.rate_hz // 2, 100))  # aliases recur at equal steps
    for nominal_hz in bench.grid({*_SPOT_HZ[bandwidth], every_hz[-1]} & set(every_hz), every_hz):
        centre_hz = bands.exact_hz(nominal_hz)
        plain_hz += (centre_hz * limits.breakpoints(bandwidth)).tolist()
        # Each halving of the rate folds the tones just below and above the new rate into the band.
        for halvings in range(1, int(math.log2(bench.rate_hz / centre_hz))):
            for place in bench.grid([-1], [-edge, -1, -1 / edge, 1]):
                yield bench.rate_hz / 2**halvings + place * centre_hz, abs(place) * centre_hz
    yield from ((hz, hz) for hz in plain_hz)


def _mask(in_pass_band: bool, bandwidth: str, bench: Bench) -> Iterator[Point]:
    """Attenuation is taken from the tone's true level, so an error in a band's gain counts too."""
    for hz, heard_hz in sorted(_mask_tones(bench, bandwidth)):
        if hz > _highest_hz(bench):
            continue
        levels_db = bench.tone(hz, bandwidth=bandwidth, heard_hz=heard_hz).bands
        ratios = [hz / bands.exact_hz(band_hz) for band_hz in levels_db]
        for band_hz, ratio, least_db, most_db in zip(
            levels_db, ratios, *limits.band_mask(ratios, bandwidth), strict=True
        ):
            if math.isfinite(most_db) == in_pass_band:
                attenuation_db = min(-levels_db[band_hz], _SILENT_DB)
                band = f"{band_hz:g} Hz band"
                yield Point(
                    f"{hz:.5g} Hz in the {band}", attenuation_db, Limits(least_db, most_db), ratio, band
                )


def _effective_bandwidth(bandwidth: str, bench: Bench) -> Iterator[Point]:
    sweep_hz = _sweep_hz(bench, bandwidth)
    ideal = 2 * math.log(limits.edge_ratio(bandwidth))
    for band_hz in _bands_hz(bench, bandwidth):
        powers = [decibels.to_energy(bench.tone(hz, bandwidth=bandwidth).bands[band_hz]) for hz in sweep_hz]
        deviation_db = decibels.to_level(float(np.trapezoid(powers, np.log(sweep_hz))) / ideal)
        yield Point(f"{band_hz:g} Hz band", deviation_db, limits.within(0.15), band_hz)


def _summation(bandwidth: str, bench: Bench) -> Iterator[Point]:
    """The band that holds a tone and its two neighbours, from the lowest mid-band to the highest."""
    centres_hz = np.array([bands.exact_hz(hz) for hz in _bands_hz(bench, bandwidth)])
    for hz in _sweep_hz(bench, bandwidth):
        if 0.999 * centres_hz[0] < hz < 1.001 * centres_hz[-1]:
            own = int(np.argmin(np.abs(np.log(centres_hz / hz))))
            levels_db = list(bench.tone(hz, bandwidth=bandwidth).bands.values())
            yield Point(
                f"{hz:.5g} Hz", decibels.add(levels_db[max(own - 1, 0) : own + 2]), limits.SUMMATION, hz
            )


CHECKS = tuple(
    Check(f"{bandwidth}-{name}", f"{bands_title}, {title}", limit, partial(measure, bandwidth))
    for bandwidth, bands_title in (("octave", "Octaves"), ("third", "Thirds"))
    for name, title, limit, measure in (
        ("pass-band", "pass band and edges", "Table 1", partial(_mask, True)),
        ("stop-band", "stop band up to 24 kHz, with aliases", "Table 1", partial(_mask, False)),
        ("bandwidth", "effective bandwidth", "±0.15 dB", _effective_bandwidth),
        ("summation", "summed outputs", "±0.8 dB", _summation),
    )
)
