"""Narrow-band spectra."""

import numpy as np

from sonometer.design.response import Floats

LOBE_LINES = 3  # a steady tone lies within this many lines of its peak, but for 0.003 dB


def line_powers(samples: Floats) -> Floats:
    """The mean square in each line of an FFT under a Hann window, with no DC.

    Line k lies at k cycles in the length of `samples`.
    """
    window = np.sin(np.pi * np.arange(len(samples)) / len(samples)) ** 2
    lines = np.fft.rfft((samples - np.average(samples, weights=window)) * window)
    return np.asarray((lines.real**2 + lines.imag**2) * 2 / (len(samples) * np.sum(window**2)))


def lobe(powers: Floats, peak: int, noise: float = 0) -> tuple[float, float]:
    """The place in lines and the mean square of the tone at a peak, less the noise in each line."""
    lines = np.arange(max(peak - LOBE_LINES, 0), min(peak + LOBE_LINES + 1, len(powers)))
    own = np.maximum(powers[lines] - noise, 0)
    total = float(own.sum())
    return (float(lines @ own) / total if total else peak), total
