"""Checks against a type-approved NTi XL2: its own recordings, and what it reported of them.

The two takes are a 1 kHz tone at 94 dB, and pink noise at 36 dB. They are not part of the project.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sonometer.audio.measurement import required_full_scale
from sonometer.audio.reading import DESCRIPTORS, Reading
from sonometer.audio.recording import open_recording
from sonometer.conformance import limits
from sonometer.conformance.bench import BANDWIDTHS, Bench, Check, Point
from sonometer.design.response import Floats
from sonometer.errors import InputError
from sonometer_core import bands

TONE, PINK_NOISE = "000", "004"

# In the thirds between these the XL2 reads the tone through the skirts of its own filters.
_CLEAR_OF_THE_TONE_HZ = (315, 8000)


@dataclass(frozen=True)
class Take:
    """A recording and the XL2's reports of it."""

    path: Path
    levels_db: Mapping[str, float]
    thirds_db: Mapping[float, float]

    def bands_db(self, bandwidth: str) -> Mapping[float, float]:
        """The reported thirds, or the octaves that they add up to."""
        return self.thirds_db if bandwidth == "third" else bands.octaves_from_thirds(self.thirds_db)


def load_take(folder: Path | None, number: str) -> Take:
    """Read the reports here, so that the reference does not pass through the project's reader of logs."""

    def find(ending: str) -> Path:
        path = next(folder.glob(f"*_SLM_{number}_{ending}"), None) if folder else None
        if path is None:
            raise InputError(
                f"{folder} has no XL2 take {number}.", "Name the folder of the XL2's recordings."
            )
        return path

    def columns(report: Path, heading: str, row: str) -> dict[str, str]:
        lines = [
            [cell.strip() for cell in line.split("\t")] for line in report.read_text("latin-1").splitlines()
        ]
        names = next(cells for cells in lines if heading in cells)
        return dict(
            zip(names, next(cells for cells in lines if cells[1:] and cells[1].startswith(row)), strict=False)
        )

    broadband = columns(find("123_Report.txt"), "LAeq", "20")  # the row begins with its date
    spectrum = columns(find("RTA_3rd_Report.txt"), "Band [Hz]", "LZeq")
    return Take(
        path=find("Audio_*.wav"),
        levels_db={name: float(broadband[name.replace("peak", "PKmax")]) for name in DESCRIPTORS},
        thirds_db={hz: float(spectrum[f"{hz:.1f}"]) for hz in bands.THIRDS_HZ},
    )


def _play(bench: Bench, take: Take, bandwidth: str, *, without_tone: bool = False) -> Reading:
    recording = open_recording(take.path)
    (samples,) = recording.blocks(recording.frames)
    if without_tone:
        samples = samples - _sine_near(1000 / recording.rate_hz, samples)
    (reading,) = bench.play(samples, bandwidth=bandwidth)
    return reading.raised_by(required_full_scale(recording, None))


def _sine_near(cycles_a_sample: float, samples: Floats) -> Floats:
    """The one steady sine that fits best. Its phase drifts by however far it is from the frequency given."""
    index = np.arange(len(samples))
    stretches = np.array_split(samples * np.exp(-2j * np.pi * cycles_a_sample * index), 100)
    drift = np.polyfit(np.arange(100), np.unwrap(np.angle([part.mean() for part in stretches])), 1)[0]
    angles = (2 * np.pi * cycles_a_sample + drift * 100 / len(samples)) * index
    basis = np.column_stack([np.sin(angles), np.cos(angles)])
    return np.asarray(basis @ np.linalg.lstsq(basis, samples)[0])


def _broadband(bench: Bench) -> Iterator[Point]:
    for name, number in (("the tone", TONE), ("pink noise", PINK_NOISE)):
        take = load_take(bench.xl2_folder, number)
        for level, level_db in _play(bench, take, "octave").levels().items():
            yield Point(f"{level} of {name}", level_db - take.levels_db[level], limits.within(0.2))


def _band_point(take: Take, bandwidth: str, hz: float, level_db: float) -> Point:
    deviation_db = level_db - take.bands_db(bandwidth)[hz]
    return Point(f"the {hz:g} Hz {bandwidth}", deviation_db, limits.within(0.3), hz, bandwidth)


def _noise_bands(bench: Bench) -> Iterator[Point]:
    take = load_take(bench.xl2_folder, PINK_NOISE)
    for bandwidth in BANDWIDTHS:
        for hz, level_db in _play(bench, take, bandwidth).bands.items():
            yield _band_point(take, bandwidth, hz, level_db)


def _tone_bands(bench: Bench) -> Iterator[Point]:
    """The tone's own band as recorded, and the noise in the far bands once the tone is subtracted."""
    take = load_take(bench.xl2_folder, TONE)
    below_hz, above_hz = _CLEAR_OF_THE_TONE_HZ
    for bandwidth in BANDWIDTHS:
        yield _band_point(take, bandwidth, 1000, _play(bench, take, bandwidth).bands[1000])
        for hz, level_db in _play(bench, take, bandwidth, without_tone=True).bands.items():
            thirds_hz = bands.thirds_of(hz) if bandwidth == "octave" else (hz,)
            if thirds_hz[-1] <= below_hz or thirds_hz[0] >= above_hz:
                yield _band_point(take, bandwidth, hz, level_db)


CHECKS = (
    Check("xl2-broadband", "All five levels of both takes", "±0.2 dB", _broadband),
    Check("xl2-noise-bands", "Pink noise, every octave and third", "±0.3 dB", _noise_bands),
    Check("xl2-tone-bands", "Tone, the bands named below", "±0.3 dB", _tone_bands),
)
