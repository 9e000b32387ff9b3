"""What the node knows about itself: its settings, and its microphone's calibration and noise floor."""

import json
import os

from sonometer_core import settings

try:
    from collections.abc import Mapping
    from typing import Any
except ImportError:
    pass

SETTINGS_FILE = "settings.json"
GOOD_SETTINGS_FILE = "settings.good.json"
CALIBRATION_FILE = "calibration.json"
_MAX_FILE_BYTES = 4096


def _read(path: str) -> dict[str, Any] | None:
    """A file's JSON object, or None if there is no file. Raises ValueError if it holds anything else."""
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_FILE_BYTES)
    except OSError:
        return None
    try:
        content = json.loads(data[3:] if data[:3] == b"\xef\xbb\xbf" else data)
    except (ValueError, RuntimeError):  # the latter for nesting deeper than the stack
        content = None
    if not isinstance(content, dict):
        raise ValueError("it is not a JSON object")
    return content


def _write(path: str, content: Mapping[str, Any]) -> None:
    """Replace a file in one step."""
    with open(path + ".new", "wb") as file:
        file.write(json.dumps(content).encode())
    os.rename(path + ".new", path)


def _read_settings(path: str) -> dict[str, Any]:
    values = _read(path)
    if values is None:
        raise ValueError("it is missing")
    # A key that this firmware does not know may be a later one's.
    known = {key: values[key] for key in values if key in settings.DEFAULTS}
    if problems := settings.problems(known):
        raise ValueError("; ".join(problems[:3]))
    return values


def is_entry(entry: Any) -> bool:
    """Whether something from JSON describes an adjustment or a check."""
    return (
        isinstance(entry, dict)
        and entry.get("kind") in ("adjustment", "check")
        and entry.get("method") in ("calibrator", "reference")
        and settings.is_number(entry.get("reference_db"), 0, 160)
        and settings.is_number(entry.get("reading_db"), 0, 180)
    )


def is_floor(floor: Any) -> bool:
    """Whether something from JSON describes a noise floor."""
    return (
        isinstance(floor, dict)
        and settings.is_number(floor.get("level_db"), -50, 120)
        and isinstance(floor.get("bands_db"), dict)
        and all(settings.is_number(level_db, -100, 140) for level_db in floor["bands_db"].values())
    )


class Setup:
    """Loads whatever the files allow. Nothing in them can stop the boot: faults go into `problems`."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.settings = dict(settings.DEFAULTS)
        self._load_settings()
        self.measured: dict[str, Any] = {}  # full_scale_db, calibration, last_check and floor, where known
        self._load_measured()

    def full_scale_db(self) -> float:
        """The sound level of a mean square of 1.0."""
        return self.measured.get("full_scale_db", settings.full_scale_db(self.settings))

    def save_settings(self, values: Mapping[str, Any]) -> None:
        """Store valid settings for the next boot."""
        _write(SETTINGS_FILE, values)

    def save_measured(self, changes: Mapping[str, Any]) -> None:
        """Store a calibration, check or floor, and put it in force."""
        measured = dict(self.measured)
        measured.update(changes)
        measured["microphone"] = self.settings["microphone"]
        _write(CALIBRATION_FILE, measured)
        self.measured = measured

    def describe(self) -> dict[str, Any]:
        """All that a reader of the log needs to know about the instrument."""
        keys = ("name", "board", "microphone", "equaliser", "sensitivity_tolerance_db")
        described = {key: self.settings[key] for key in keys}
        described["typical_floor_db"] = self.settings["floor_db"]
        described["full_scale_db"] = round(self.full_scale_db(), 2)
        described["calibration"] = self.measured.get("calibration")
        described["floor"] = self.measured.get("floor")
        return described

    def _load_settings(self) -> None:
        try:
            good = _read_settings(GOOD_SETTINGS_FILE)
        except ValueError:
            good = None
        try:
            values = _read_settings(SETTINGS_FILE)
        except ValueError as error:
            instead = "the defaults" if good is None else "the last good settings"
            self.problems.append(f"{SETTINGS_FILE} was not used ({error}), so {instead} are in force")
            values = good or {}
        else:
            if values != good:
                try:
                    _write(GOOD_SETTINGS_FILE, values)
                except OSError:
                    pass  # the flash is full; the log makes room, and the next boot tries again
        for key in values:
            if key in self.settings:
                self.settings[key] = values[key]
            elif len(self.problems) < 3:
                self.problems.append(f"{SETTINGS_FILE}: {key[:40]} is not a setting, and was ignored")

    def _load_measured(self) -> None:
        try:
            measured = _read(CALIBRATION_FILE) or {}
        except ValueError:
            measured = {"full_scale_db": None}
        checks = (("calibration", is_entry), ("last_check", is_entry), ("floor", is_floor))
        sound = all(key not in measured or check(measured[key]) for key, check in checks)
        if not (sound and settings.is_number(measured.get("full_scale_db", 0), 0, 200)):
            self.problems.append(f"{CALIBRATION_FILE} is damaged, so the node is uncalibrated")
        elif measured.get("microphone") == self.settings["microphone"]:
            self.measured = measured
