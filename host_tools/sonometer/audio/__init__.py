"""Levels and tones of recordings. Importing this package loads no large library until a name is used."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer.audio.wave_header import is_wave

if TYPE_CHECKING:
    from sonometer.audio.measurement import measure_recording
    from sonometer.audio.series import recording_series
    from sonometer.audio.tones import Tone, find_tones

__all__ = ["Tone", "find_tones", "is_recording", "measure_recording", "recording_series"]

_MODULES = {
    "Tone": "tones",
    "find_tones": "tones",
    "measure_recording": "measurement",
    "recording_series": "series",
}
_SUFFIXES = (
    ".wav",
    ".wave",
    ".bwf",
    ".rf64",
    ".flac",
    ".w64",
    ".aif",
    ".aiff",
    ".mp3",
    ".m4a",
    ".ogg",
    ".opus",
)


def is_recording(path: Path) -> bool:
    """Whether a file is audio, or is named as if it were and so deserves an error about audio."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(12)
    return is_wave(start) or start.startswith(b"fLaC") or path.suffix.lower() in _SUFFIXES


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
