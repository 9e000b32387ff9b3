"""Archives of invented, room-like levels, made quickly: for tests and benchmarks."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sonometer.archive import files
from sonometer.archive.columns import CELLS
from sonometer_core import bands as band_tables
from sonometer_core import chunks, records, settings, weighting

_CHUNKS_PER_FILE = 100
_TOKEN = 0x5EED


def room_levels(rng: np.random.Generator, start_s: int, seconds: int, bands: str) -> NDArray[np.float64]:
    """LAeq, LASmax, LAFmax and the bands of a room that is louder by day, with an event now and then."""
    centres_hz = band_tables.MEASURED_HZ[bands]
    hours = (start_s + np.arange(seconds)) / 3600
    events = (rng.random(seconds) < 1 / 600) * rng.uniform(5, 30, seconds)
    common_db = 6 * np.sin((hours - 9) * np.pi / 12) + rng.normal(0, 0.6, seconds)
    common_db += np.convolve(events, [1, 0.8, 0.5, 0.25])[:seconds]
    spectrum_db = (48 if bands == "octave" else 43) - 4 * np.log2(np.array(centres_hz) / 63)
    bands_db = spectrum_db + common_db[:, np.newaxis] + rng.normal(0, 0.7, (seconds, len(centres_hz)))
    weights = 10 ** (np.array([weighting.band_weighting_db(hz) for hz in centres_hz]) / 10)
    level_db = 10 * np.log10(np.exp(bands_db * (np.log(10) / 10)) @ weights)
    slow_db = level_db + rng.uniform(0, 0.6, seconds)
    return np.column_stack([level_db, slow_db, slow_db + rng.uniform(0.2, 2, seconds), bands_db])


def write_archive(
    path: Path,
    days: float = 30.0,
    *,
    bands: str = "octave",
    start: datetime = datetime(2026, 1, 1, tzinfo=UTC),
    node_id: str = "a0b1c2d3e4f5",
    name: str = "",
    seed: int = 0,
) -> Path:
    """Add one node's unbroken log, in whole minutes, to the archive at `path`, and give that path."""
    folder = files.node_folder(path, node_id)
    folder.mkdir(parents=True, exist_ok=True)
    rng, start_s = np.random.default_rng(seed), int(start.timestamp())
    codes = records.column_codes(settings.DEFAULTS["levels"], bands)
    token = (_TOKEN + int(node_id, 16) + start_s) % (1 << 30)
    first = chunks.Stamp(0, 1, token, 0, 1, start_s - 1)
    described = {"node_id": node_id, "name": name, "microphone": "synthetic", "typical_floor_db": 20}
    setup = chunks.frame(chunks.SETUP, first, json.dumps(described).encode())
    minutes = round(days * 1440)
    for number, minute in enumerate(range(0, minutes, _CHUNKS_PER_FILE), 1):
        seconds = records.MAX_ROWS * min(_CHUNKS_PER_FILE, minutes - minute)
        stamp = chunks.advanced(first, minute * records.MAX_ROWS)
        levels_db = room_levels(rng, start_s + stamp.index, seconds, bands)
        content = chunks.moved(setup, stamp.index) + _pack(levels_db, codes, stamp)
        (folder / chunks.file_name(chunks.SECONDS_FILE, number, token)).write_bytes(content)
    return path


def _stored(levels_db: NDArray[np.float64]) -> NDArray[np.uint16]:
    return (levels_db * 10 + (records.ZERO_DB + 0.5)).astype(np.uint16)


def _pack(levels_db: NDArray[np.float64], codes: bytes, stamp: chunks.Stamp) -> bytes:
    """Whole minutes without flags or losses, as the chunks that `records.Table` would make of them."""
    levels = _stored(levels_db).reshape(-1, records.MAX_ROWS, len(codes) - 2).transpose(0, 2, 1)
    summaries = _stored(
        10 * np.log10(np.exp((levels - float(records.ZERO_DB)) * (np.log(10) / 100)).mean(axis=2))
    )
    summaries[:, 1:3] = levels[:, 1:3].max(axis=2)
    bases = levels.min(axis=2)
    offsets = np.zeros((*bases.shape, CELLS), np.uint16)
    offsets[..., : records.MAX_ROWS] = levels - bases[..., np.newaxis]
    groups = offsets.reshape(*bases.shape, -1, records.GROUP_ROWS)
    widths = np.frexp(groups.max(axis=3))[1].astype(np.uint8)
    packed = np.zeros((*widths.shape, widths.max()), np.uint8)
    for width in np.unique(widths[widths > 0]).tolist():
        bits = groups[widths == width][..., np.newaxis] >> np.arange(width, dtype=np.uint16) & 1
        packed[widths == width, :width] = np.packbits(bits.reshape(len(bits), -1), axis=1, bitorder="little")
    held = np.minimum(records.MAX_ROWS - np.arange(0, CELLS, records.GROUP_ROWS), records.GROUP_ROWS)
    in_use = np.arange(packed.shape[3]) < ((held * widths + 7) // 8)[..., np.newaxis]
    nibbles = widths[..., 0::2] | widths[..., 1::2] << 4
    descriptors = np.concatenate([bases.astype("<u2")[..., np.newaxis].view(np.uint8), nibbles], axis=2)
    layout = bytes([records.MAX_ROWS, len(codes)]) + codes + bytes(2 * records.DESCRIPTOR_BYTES)
    summaries = np.pad(summaries, [(0, 0), (2, 0)]).astype("<u2")
    return b"".join(
        chunks.frame(
            chunks.SECONDS,
            chunks.advanced(stamp, minute * records.MAX_ROWS),
            b"".join(
                [
                    layout,
                    *(
                        part.tobytes()
                        for part in (descriptors[minute], summaries[minute], packed[minute][in_use[minute]])
                    ),
                ]
            ),
        )
        for minute in range(len(levels))
    )
