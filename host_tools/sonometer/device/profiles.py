"""The boards and microphones of the `boards` folder, and the settings that follow from a pair of them."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sonometer.errors import InputError
from sonometer.paths import BOARDS_DIR

_MICROPHONES_DIR = BOARDS_DIR / "microphones"
_DATA_SHEET_KEYS = ("sensitivity_dbfs", "sensitivity_tolerance_db", "floor_db", "equaliser")

MICROPHONE_KEYS = ("microphone", *_DATA_SHEET_KEYS, "shift_bits")


@dataclass(frozen=True)
class Board:
    """A development board. `microphone` names the one that is built in, if any."""

    name: str
    title: str
    chip: str
    pins: Mapping[str, int]
    microphone: str | None = None
    note: str = ""


@dataclass(frozen=True)
class Microphone:
    """A type of microphone, by its data sheet. `shifted_on` lists the chips that read it one bit late."""

    name: str
    title: str
    sensitivity_dbfs: float
    sensitivity_tolerance_db: float
    bits: int
    start_up_ms: int
    equaliser: str
    floor_db: float | None = None
    dc_offset: float = 0.0
    shifted_on: tuple[str, ...] = ()
    note: str = ""


def board_names(chip: str | None = None) -> list[str]:
    """What `--board` may be: any board, or those with a given chip."""
    return [name for name in _names(BOARDS_DIR) if chip is None or board(name).chip == chip]


def microphone_names() -> list[str]:
    """What `--mic` may be."""
    return _names(_MICROPHONES_DIR)


def board(name: str) -> Board:
    """A board by its name, in any letter case and with or without hyphens."""
    return Board(**_load(BOARDS_DIR, name, "board"))


def microphone(name: str) -> Microphone:
    """A microphone by its name, in any letter case and with or without hyphens."""
    values = _load(_MICROPHONES_DIR, name, "microphone")
    values["shifted_on"] = tuple(values.get("shifted_on", ()))
    return Microphone(**values)


def settings_for(board: Board, microphone: Microphone) -> dict[str, object]:
    """The node's settings that the hardware decides."""
    return board_settings(board) | microphone_settings(microphone, board.chip)


def board_settings(board: Board) -> dict[str, object]:
    """The settings that change with the board."""
    return {"board": board.name, **board.pins}


def microphone_settings(microphone: Microphone, chip: str) -> dict[str, object]:
    """The settings that change with the microphone."""
    return {
        "microphone": microphone.name,
        **{key: getattr(microphone, key) for key in _DATA_SHEET_KEYS},
        "shift_bits": int(chip in microphone.shifted_on),
    }


def _names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _load(folder: Path, wanted: str, kind: str) -> dict[str, Any]:
    names = {_plain(name): name for name in _names(folder)}
    if _plain(wanted) not in names:
        close = difflib.get_close_matches(_plain(wanted), names, n=1)
        hint = f"Did you mean {names[close[0]]}? " if close else ""
        raise InputError(f"There is no {kind} {wanted!r}.", f"{hint}Choose from {', '.join(names.values())}.")
    name = names[_plain(wanted)]
    return {"name": name, **tomllib.loads((folder / f"{name}.toml").read_text(encoding="utf-8"))}
