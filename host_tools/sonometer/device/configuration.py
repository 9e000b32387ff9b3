"""Settings as a person types them, and whether they suit the node."""

import difflib
import json
import re
from collections.abc import Mapping, Sequence

from sonometer.device import profiles
from sonometer.device.chips import Chip
from sonometer.device.replies import Status
from sonometer.errors import InputError
from sonometer_core import settings

MEANINGS = {
    "name": "what logs and reports call this node",
    "board": "the board's profile",
    "microphone": "the microphone's profile; the calibration and the floor belong to it",
    "sck": "the pin of the bit clock (SCK or BCLK)",
    "ws": "the pin of the word clock (WS or LRCL)",
    "sd": "the pin of the data (SD or DOUT)",
    "sensitivity_dbfs": "the data sheet's sensitivity at 94 dB",
    "sensitivity_tolerance_db": "its tolerance, which counts until the node is calibrated",
    "floor_db": "the data sheet's A-weighted self-noise, used until the floor is measured",
    "shift_bits": "1 if samples arrive shifted left by a bit",
    "equaliser": "a microphone's name, flat, or the numbers from `sonometer equaliser`",
    "bands": "octave or third",
    "log_bands": "whether the bands are logged",
    "levels": "which of " + ", ".join(settings.LEVELS) + " are logged",
    "engine": "auto, fixed or ulab",
    "flush_s": "seconds between writes to flash, which is the most that a power cut costs",
    "summary_days": "days for which one-minute summaries are kept",
    "cpu_mhz": "80, 160 or 240",
}

NEW_MICROPHONE = (
    "The calibration and the noise floor were another microphone's. Run `sonometer calibrate` again."
)

_TEXT_KEYS = ("name", "board", "microphone")
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False, "none": None}
_UNCHANGED = "Nothing was changed. Correct that and try again."


def parse_changes(assignments: Sequence[str]) -> dict[str, object]:
    """Settings from `KEY=VALUE` arguments. The value `default` stands for the firmware's default."""
    changes: dict[str, object] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        key = known_key(key)
        if not equals:
            raise InputError(f"{key} is given no value.", f"Write {key}=VALUE, without spaces.")
        if key in changes:
            raise InputError(f"{key} is given twice.", _UNCHANGED)
        changes[key] = settings.DEFAULTS[key] if text == "default" else _value(key, text)
    return changes


def known_key(typed: str) -> str:
    """The setting that a typed name means."""
    key = typed.lower().replace("-", "_")
    key = "microphone" if key == "mic" else key  # as `deploy` calls it
    if key not in settings.DEFAULTS:
        starting = [known for known in settings.DEFAULTS if key and known.startswith(key)]
        close = starting or difflib.get_close_matches(key, settings.DEFAULTS, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise InputError(f"There is no setting {typed!r}.", f"{hint}`sonometer config` lists them all.")
    return key


def as_typed(value: object) -> str:
    """A value as `parse_changes` reads it back."""
    if isinstance(value, list):
        return ",".join(map(as_typed, value))
    if isinstance(value, str):
        return "".join(filter(str.isprintable, value))
    return "none" if value is None else json.dumps(value)


def with_profiles(changes: Mapping[str, object], chip: Chip | None) -> dict[str, object]:
    """Naming a known board or microphone brings its pins, or its sensitivity and equaliser, along."""
    implied: dict[str, object] = {}
    if "board" in changes:
        board = profiles.board(str(changes["board"]))
        check_board(board, chip)
        implied |= profiles.board_settings(board)
    if "microphone" in changes:
        try:
            microphone = profiles.microphone(str(changes["microphone"]))
        except InputError as error:
            if "sensitivity_dbfs" not in changes:
                remedy = f"{error.remedy} For another part, give its sensitivity_dbfs too."
                raise InputError(error.cause, remedy) from None
            implied |= {key: settings.DEFAULTS[key] for key in profiles.MICROPHONE_KEYS}
            implied["microphone"] = changes["microphone"]
        else:
            implied |= profiles.microphone_settings(microphone, chip.name if chip else "")
    return implied | {key: value for key, value in changes.items() if key not in ("board", "microphone")}


def check_board(board: profiles.Board, chip: Chip | None) -> None:
    """Refuse a profile that is for another chip."""
    if chip and chip.name != board.chip:
        raise InputError(
            f"The chip is an {chip.title}, which the {board.title} does not have.",
            f"Choose the board {' or '.join(profiles.board_names(chip.name))}.",
        )


def check_settings(values: Mapping[str, object], chip: Chip | None) -> None:
    """Refuse settings that the firmware or the chip cannot work with."""
    if problems := settings.problems(values) or (chip.problems(values) if chip else []):
        raise InputError("; ".join(problems) + ".", _UNCHANGED)


def consequences(changes: Mapping[str, object], before: Status) -> list[str]:
    """What some changes mean for the calibration and the floor that a node had."""
    if "microphone" in changes:
        return [NEW_MICROPHONE] if before.calibration or before.floor else []
    found = []
    rescaled = changes.keys() & {"sensitivity_dbfs", "shift_bits"}
    if before.calibration and rescaled:
        found.append(
            "The calibration stays in force, so levels do not change. Check it with `sonometer calibrate`."
        )
    if before.floor and (changes.keys() & {"bands", "equaliser"} or (rescaled and not before.calibration)):
        found.append(
            "The noise floor was measured with the old settings. Run `sonometer calibrate --floor` again."
        )
    return found


def _value(key: str, text: str) -> object:
    if key in _TEXT_KEYS:
        return text
    items = [item for item in re.split(r"[\s,;\[\]\"']+", text) if item]
    if key == "levels":
        spellings = {name.lower(): name for name in settings.LEVELS}
        return list(dict.fromkeys(spellings.get(item.lower(), item) for item in items))
    if key == "equaliser" and len(items) > 1:
        return [_scalar(item) for item in items]
    return _scalar(text)


def _scalar(text: str) -> object:
    text = text.lower().replace("−", "-")
    if re.fullmatch(r"[+-]?\d{1,9}", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"[+-]?\d{1,9}[.,]\d+", text, re.ASCII):
        return float(text.replace(",", "."))
    return _WORDS.get(text, text)
