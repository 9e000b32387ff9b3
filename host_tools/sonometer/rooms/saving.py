"""Writing room files."""

import dataclasses
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer import atomic
from sonometer.errors import InputError
from sonometer.readers.options import OPTION_KEYS
from sonometer.rooms.loading import FORMAT
from sonometer.rooms.room import Exclusion, Point, Room
from sonometer_core import bands

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def save_room(room: Room, path: Path) -> None:
    """Write a room, finished or not, so that `load_room` gives it back. Comments are not kept."""
    import tomlkit

    document = {"format": FORMAT, **_keys(room, path.absolute().parent.resolve())}
    atomic.write_bytes(path, tomlkit.dumps(document).encode("utf-8", errors="replace"))


def write_starter(path: Path) -> None:
    """Write the commented room file to start from. An existing file is left alone."""
    if path.exists():
        raise InputError(f"{path} exists already.", "Give a new name, such as bedroom.toml.")
    atomic.write_bytes(path, resources.files(__package__).joinpath("starter.toml").read_bytes())


def _keys(record: "DataclassInstance", folder: Path) -> dict[str, object]:
    """The fields of a record that say something."""
    keys: dict[str, object] = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if isinstance(record, Point) and field.name == "options":
            keys |= {key: getattr(value, key) for key in OPTION_KEYS if getattr(value, key) is not None}
        elif field.compare and value not in (None, "", (), {}) and (written := _value(value, folder)) != {}:
            keys[field.name.removesuffix("_")] = written
    return keys


def _value(value: object, folder: Path) -> object:
    if isinstance(value, Exclusion):
        return [value.start, value.end, *([value.reason] if value.reason else [])]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return _keys(value, folder)
    if isinstance(value, Mapping):
        return _spectrum(value)
    if isinstance(value, Path):
        return _relative(value, folder)
    if isinstance(value, tuple):
        items = [_value(item, folder) for item in value]
        return items[0] if len(value) == 1 and isinstance(value[0], Path) else items
    return value


def _spectrum(levels_db: Mapping[float, float]) -> object:
    import tomlkit

    table = tomlkit.inline_table()
    table.update({bands.key(hz): level_db for hz, level_db in sorted(levels_db.items())})
    return table


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
