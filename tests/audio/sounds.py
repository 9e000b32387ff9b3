"""Recordings whose levels follow from a formula."""

import struct

import numpy as np
import soundfile

FULL_SCALE_DB = 120


def sine(hz, level_db, duration_s, rate_hz=48000):
    amplitude = np.sqrt(2) * 10 ** ((level_db - FULL_SCALE_DB) / 20)
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


def pink(third_db, duration_s, rate_hz=48000, seed=0):
    """Noise with this level in each third-octave band from 20 Hz up."""
    length = round(duration_s * rate_hz)
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    line_power = 10 ** ((third_db - FULL_SCALE_DB) / 10) / (np.maximum(hz, 1) * np.log(10) / 10) * hz[1]
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(hz)))
    return np.fft.irfft(np.sqrt(line_power / 2) * length * phases * (hz > 15), length)


def write(path, samples, rate_hz=48000, subtype="PCM_24", **options):
    soundfile.write(path, samples, rate_hz, subtype, **options)
    return path


def add_broadcast_chunk(path, description="", originator="", stamp="2026-03-0122:15:00"):
    body = struct.pack("256s32s32s18s264x", description.encode(), originator.encode(), b"", stamp.encode())
    chunks = b"WAVEbext" + struct.pack("<I", len(body)) + body + path.read_bytes()[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(chunks)) + chunks)
    return path


def as_an_xl2_writes_it(path, full_scale_db=FULL_SCALE_DB):
    return add_broadcast_chunk(
        path, f"0dBFS = {full_scale_db:.1f} dBSPL\r\nTime Zone: UTC-03:00", "NTi Audio XL2 A2A-00000-E0"
    )
