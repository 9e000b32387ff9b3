"""Installing the firmware and its settings on a board, and seeing it measure."""

import contextlib
import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from sonometer.device import bundle, configuration, flashing, ports, profiles
from sonometer.device.chips import CHIPS, Chip, chip_of
from sonometer.device.diagnosis import Examination, examine
from sonometer.device.link import NodeLink
from sonometer.device.remote import Interpreter, Remote, digest
from sonometer.errors import DeviceError, InputError
from sonometer_core import settings

OLDEST_MICROPYTHON = (1, 26, 1)  # earlier ones can hang on a USB console with no host

_SETTINGS_FILES = ("settings.json", "settings.good.json")
_MOST_SETTINGS_BYTES = 4096
_FOREIGN_MAIN = "main.before-sonometer.py"
_MOST_MAIN_BYTES = 1024
_REAPPEAR_S = 20
_T = TypeVar("_T")

Progress = Callable[[str, float | None], None]  # what is being done, and the share of it that is


@dataclass(frozen=True)
class Order:
    """What to install. A board or microphone left out stays as the node has it; `settings` go on top."""

    board: profiles.Board | None = None
    microphone: profiles.Microphone | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    image: Path | None = None
    erase: bool = False


@dataclass(frozen=True)
class Installation:
    """What was put on the board. `architecture` is None where the firmware went as source."""

    interpreter: Interpreter
    architecture: str | None
    settings: Mapping[str, object]
    copied: tuple[str, ...]
    unchanged: int
    removed: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Deployment:
    """An installation, and how the node did afterwards."""

    port: str
    installation: Installation
    examination: Examination


def deploy(port: str | None, order: Order, progress: Progress = lambda *_: None) -> Deployment:
    """Install, restart, set the clock and examine. The log and the calibration are left alone."""
    _check_order(order)
    name = port or _only_port()
    progress("Connecting", None)
    _secure_records(name, flushing=order.image is not None)
    if order.image and order.board:
        chip = CHIPS[order.board.chip]
        flashing.flash(name, order.image, chip, order.erase, lambda line: progress(f"esptool: {line}", None))
    with contextlib.ExitStack() as stack:
        remote = _once_back(lambda: stack.enter_context(Remote(port or _only_port())))
        installation = _install(remote, order, progress)
    progress("Restarting, and listening to the microphone", None)
    with contextlib.ExitStack() as stack:
        link = _once_back(lambda: stack.enter_context(NodeLink(port)))
        link.set_clock()
        return Deployment(link.port, installation, examine(link))


def _check_order(order: Order) -> None:
    """Whatever can be refused without the board is, before its measurement is interrupted."""
    chip = CHIPS[order.board.chip] if order.board else None
    configuration.check_settings(order.settings, chip)
    if order.erase and not order.image:
        raise InputError(
            "--erase would leave the board without MicroPython.", "Give an image with --flash too."
        )
    if order.image and not chip:
        raise InputError("Flashing needs to know the chip.", "Name the board with --board.")
    if order.image and order.board and chip:
        flashing.check_image(order.image, chip, order.erase)
        if order.erase and not (order.microphone or order.board.microphone):
            raise _unnamed("microphone", "--mic", profiles.microphone_names())


def _only_port() -> str:
    names = ports.find_ports()
    if not names:
        raise ports.no_port_found()
    if len(names) > 1:
        raise InputError(f"Several ports look like a board's: {', '.join(names)}.", "Choose one with --port.")
    return names[0]


def _once_back(connect: Callable[[], _T]) -> _T:
    """A chip with USB of its own vanishes at each reset, and may come back under another name."""
    deadline = time.monotonic() + _REAPPEAR_S
    while True:
        try:
            return connect()
        except (ports.PortMissing, ports.PortBusy, ports.PortForbidden):
            if time.monotonic() > deadline:
                raise
        time.sleep(0.25)


def _secure_records(port: str, *, flushing: bool) -> None:
    """Undated records get their date only if the clock is set before the node stops.

    Ctrl-C makes it save its last minute, but esptool resets it without warning, so then it is restarted
    first.
    """
    ports.close_port(ports.open_port(port))  # a port that cannot be opened is worth an error at once
    with contextlib.suppress(DeviceError), NodeLink(port, timeout_s=1, patience_s=2.5) as link:
        link.ensure_clock()
        if flushing:
            link.restart()


def _install(remote: Remote, order: Order, progress: Progress) -> Installation:
    interpreter = remote.interpreter()
    chip = _supported_chip(interpreter)
    remote.prepare()
    old = _stored_settings(remote)
    values, notes = _new_settings(old, order, chip)
    architecture = bundle.architecture(interpreter.mpy)
    if architecture is None:
        notes.append("mpy-cross cannot compile for this MicroPython, so the firmware went as source.")
    progress("Compiling", None)
    files = {_SETTINGS_FILES[0]: json.dumps(values, ensure_ascii=False).encode()} | bundle.build(architecture)
    present = remote.digests([bundle.MAIN, _SETTINGS_FILES[0], *bundle.PACKAGES])
    if values == old and _parsed(remote.read(_SETTINGS_FILES[0], _MOST_SETTINGS_BYTES)) == old:
        del files[_SETTINGS_FILES[0]], present[_SETTINGS_FILES[0]]  # the same, however the node spelt them
    changed = {path: data for path, data in files.items() if present.get(path) != digest(data)}
    stale = sorted(present.keys() - files.keys())
    if bundle.MAIN in present and b"sonometer" not in (remote.read(bundle.MAIN, _MOST_MAIN_BYTES) or b""):
        remote.run(f"os.rename({bundle.MAIN!r}, {_FOREIGN_MAIN!r})")
        notes.append(f"The board's own {bundle.MAIN} is kept there as {_FOREIGN_MAIN}.")
    elif bundle.MAIN in present and (stale or changed.keys() - set(_SETTINGS_FILES)):
        remote.remove([bundle.MAIN])
    _copy(remote, changed, stale, files[bundle.MAIN], progress)
    unchanged = len(files) - len(changed)
    return Installation(
        interpreter, architecture, values, tuple(changed), unchanged, tuple(stale), tuple(notes)
    )


def _copy(
    remote: Remote, changed: Mapping[str, bytes], stale: list[str], main: bytes, progress: Progress
) -> None:
    """`main.py` is away until the rest is in place and loads, so a mix of two versions never measures."""
    remote.remove(stale)
    done, total = 0, sum(map(len, changed.values()))

    def count(size: int) -> None:
        nonlocal done
        done += size
        progress("Copying", done / total)

    for path, data in changed.items():
        if path != bundle.MAIN:
            remote.write(path, data, count)
    if stale or changed.keys() - set(_SETTINGS_FILES):
        remote.run("import sonometer_node.boot, sonometer_node.engine_fixed")
        remote.write(bundle.MAIN, main, lambda _: None)


def _supported_chip(interpreter: Interpreter) -> Chip:
    if interpreter.platform == "esp32" and interpreter.version < OLDEST_MICROPYTHON:
        oldest = ".".join(map(str, OLDEST_MICROPYTHON))
        raise DeviceError(
            f"The board has MicroPython {interpreter.version_text}, and sonometer needs {oldest} or newer.",
            "Download a newer image from micropython.org/download, and add `--flash IMAGE`.",
        )
    chip = chip_of(interpreter.machine) if interpreter.platform == "esp32" else None
    if chip is None:
        raise DeviceError(
            f"The board is a {interpreter.machine or interpreter.platform}, which sonometer does not run on.",
            f"Use MicroPython on one of: {', '.join(each.title for each in CHIPS.values())}.",
        )
    return chip


def _parsed(data: bytes | None) -> dict[str, Any] | None:
    """A settings file's known keys, if the node would accept them."""
    try:
        values = json.loads(data or b"")
    except (ValueError, RecursionError):
        return None
    if not isinstance(values, dict):
        return None
    known = {key: value for key, value in values.items() if key in settings.DEFAULTS}
    return None if settings.problems(known) else known


def _stored_settings(remote: Remote) -> dict[str, Any]:
    found = (_parsed(remote.read(path, _MOST_SETTINGS_BYTES)) for path in _SETTINGS_FILES)
    return next((values for values in found if values is not None), {})


def _new_settings(old: Mapping[str, Any], order: Order, chip: Chip) -> tuple[dict[str, Any], list[str]]:
    """A profile applies only when it is new to the node, so changed pins and a fitted equaliser survive."""
    values, notes, board, microphone = dict(old), [], order.board, order.microphone
    if board:
        configuration.check_board(board, chip)
        if board.name != old.get("board"):
            values |= profiles.board_settings(board)
            notes += [board.note] if board.note else []
            microphone = microphone or (profiles.microphone(board.microphone) if board.microphone else None)
    if microphone and microphone.name != old.get("microphone"):
        values |= profiles.microphone_settings(microphone, chip.name)
        notes += [microphone.note] if microphone.note else []
        notes += [configuration.NEW_MICROPHONE] if "microphone" in old else []
    if not values.get("board"):
        raise _unnamed("board", "--board", profiles.board_names(chip.name))
    if "microphone" not in values:
        raise _unnamed("microphone", "--mic", profiles.microphone_names())
    values |= order.settings
    configuration.check_settings(values, chip)
    return values, notes + chip.cautions(values)


def _unnamed(kind: str, flag: str, names: list[str]) -> InputError:
    return InputError(f"A new node must be told its {kind}.", f"Add {flag} with one of: {', '.join(names)}.")
