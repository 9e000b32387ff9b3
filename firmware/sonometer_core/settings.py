"""A node's settings: their defaults, and the one validation that host and node share."""

from sonometer_core.equaliser import Equaliser

try:
    from collections.abc import Mapping
    from typing import Any
except ImportError:
    pass

LEVELS = ("LAeq", "LASmax", "LAFmax", "LCeq", "LCpeak")
PINS = ("sck", "ws", "sd")

DEFAULTS: dict[str, Any] = {
    "name": "",
    "board": "",
    "microphone": "unknown",
    "sck": None,
    "ws": None,
    "sd": None,
    "sensitivity_dbfs": -26,
    "sensitivity_tolerance_db": None,
    "floor_db": None,
    "shift_bits": 0,
    "equaliser": None,
    "bands": "octave",
    "log_bands": True,
    "levels": ["LAeq", "LASmax", "LAFmax"],
    "engine": "auto",
    "flush_s": 60,
    "summary_days": 30,
    "cpu_mhz": 240,
}

_MAX_TEXT = 40
_CHOICES: dict[str, tuple[object, ...]] = {
    "shift_bits": (0, 1),
    "bands": ("octave", "third"),
    "log_bands": (True, False),
    "engine": ("auto", "fixed", "ulab"),
    "cpu_mhz": (80, 160, 240),
}
# lowest, highest, whether whole
_RANGES = {
    "sck": (0, 48, True),
    "ws": (0, 48, True),
    "sd": (0, 48, True),
    "sensitivity_dbfs": (-60, 0, False),
    "sensitivity_tolerance_db": (0, 12, False),
    "floor_db": (0, 60, False),
    "flush_s": (5, 120, True),
    "summary_days": (0, 3650, True),
}


def is_number(value: Any, lowest: float, highest: float) -> bool:
    """Whether a value from JSON is a number in a range. NaN and booleans are not."""
    return type(value) in (int, float) and lowest <= value <= highest


def _unmet(key: str, value: Any) -> str | None:
    """What a setting must be, if its value is not that."""
    if value is None and DEFAULTS[key] is None:
        return None
    if key in _CHOICES:
        if type(value) is type(DEFAULTS[key]) and value in _CHOICES[key]:
            return None
        return "one of " + ", ".join(str(choice).lower() for choice in _CHOICES[key])
    if key in _RANGES:
        lowest, highest, whole = _RANGES[key]
        if is_number(value, lowest, highest) and (isinstance(value, int) or not whole):
            return None
        return f"a {'whole ' if whole else ''}number from {lowest} to {highest}"
    if key == "levels":
        if isinstance(value, list) and "LAeq" in value and all(name in LEVELS for name in value):
            return None
        return "a list of LAeq and any of " + ", ".join(LEVELS[1:])
    if key == "equaliser":
        try:
            Equaliser(value)
        except (ValueError, TypeError) as error:
            return f"a microphone's name or a fitted list ({error})"
        return None
    if isinstance(value, str) and len(value) <= _MAX_TEXT and all(letter >= " " for letter in value):
        return None
    return f"one line of text, of at most {_MAX_TEXT} characters"


def problems(values: Mapping[str, Any]) -> list[str]:
    """What is wrong with some or all of the settings, a sentence for each; nothing if they are valid."""
    found = []
    for key in sorted(values):
        if key not in DEFAULTS:
            found.append(f"{key[:_MAX_TEXT]} is not a setting")
        elif unmet := _unmet(key, values[key]):
            found.append(f"{key} must be {unmet}")
    pins = [values[key] for key in PINS if isinstance(values.get(key), int)]
    if len(set(pins)) < len(pins):
        found.append("sck, ws and sd must be three different pins")
    return found


def full_scale_db(settings: Mapping[str, Any]) -> float:
    """The sound level at which an uncalibrated microphone gives a mean square of 1.0.

    A datasheet relates the peak of a 94 dB sine to full scale, and a sine's mean square is 3.01 dB less.
    """
    return 94 + 3.01 - settings["sensitivity_dbfs"] - 6.02 * settings["shift_bits"]
