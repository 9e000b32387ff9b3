"""`sonometer simulate`: run a virtual node."""

import contextlib
import dataclasses
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._output import console
from sonometer.errors import InputError

if TYPE_CHECKING:
    from sonometer.virtual import VirtualNode
    from sonometer.virtual.sounds import Sound

_SOUND, _HARDWARE = "The sound", "The hardware"
_SHOW_PROGRESS_FROM_S = 120


def _option(name: str, metavar: str | None, help_text: str, panel: str | None = None) -> object:
    return typer.Option(name, metavar=metavar, help=help_text, rich_help_panel=panel)


def command(
    ahead: Annotated[float, _option("--ahead", "S", "First run this many seconds at full speed.")] = 0,
    state: Annotated[Path | None, _option("--state", "DIR", "Keep the flash here between runs.")] = None,
    speed: Annotated[float, _option("--speed", "TIMES", "Go on at this multiple of real time.")] = 1,
    interactive: Annotated[
        bool, _option("--interactive", None, "Take orders on stdin, such as `tone 1000 94`.")
    ] = False,
    wav: Annotated[Path | None, _option("--wav", "FILE", "Play this recording, looped.", _SOUND)] = None,
    full_scale: Annotated[
        float | None, _option("--full-scale", "DB", "The level of a sample value of 1.0 in it.", _SOUND)
    ] = None,
    channel: Annotated[int | None, _option("--channel", "N", "Its channel, from 1.", _SOUND)] = None,
    level: Annotated[
        float | None, _option("--level", "DB", "Play pink noise at this LAeq. The default is 45.", _SOUND)
    ] = None,
    tone: Annotated[
        float | None, _option("--tone", "HZ", "Play a tone, at --level or else at 94 dB.", _SOUND)
    ] = None,
    board: Annotated[str | None, _option("--board", "NAME", "By default esp32-devkitc.", _HARDWARE)] = None,
    mic: Annotated[str | None, _option("--mic", "NAME", "By default ics-43434.", _HARDWARE)] = None,
    bands: Annotated[str | None, _option("--bands", "octave|third", "What to measure.", _HARDWARE)] = None,
    self_noise: Annotated[
        bool, _option("--self-noise/--no-self-noise", None, "Model the microphone's hiss.", _HARDWARE)
    ] = True,
    sensitivity_error: Annotated[
        float, _option("--sensitivity-error", "DB", "How much the microphone reads high.", _HARDWARE)
    ] = 0,
    fault: Annotated[
        list[str] | None,
        _option("--fault", "NAME", "A fault for `doctor` to find, such as zeros.", _HARDWARE),
    ] = None,
    blank: Annotated[
        bool, _option("--blank", None, "Start with MicroPython alone, for `deploy`.", _HARDWARE)
    ] = False,
) -> None:
    """Run a virtual node, and print the URL to give other commands as --port. Ctrl-C stops it."""
    from sonometer.device import profiles
    from sonometer.device.chips import CHIPS
    from sonometer.device.configuration import check_settings
    from sonometer.virtual import VirtualNode, identity, orders
    from sonometer.virtual.node import DEFAULT_BOARD, DEFAULT_MICROPHONE

    orders.checked(ahead, "--ahead", 0, orders.MOST_AHEAD_S)
    orders.checked(speed, "--speed", 1, 10_000)
    who = identity.load(state, DEFAULT_BOARD, DEFAULT_MICROPHONE)
    clock, lead_s = identity.starting_clock(state, who, ahead)
    who = dataclasses.replace(who, board=board or who.board, microphone=mic or who.microphone, lead_s=lead_s)
    chosen = {"bands": bands} if bands else {}
    check_settings(chosen, CHIPS[profiles.board(who.board).chip])
    node = VirtualNode(
        _sound(wav, full_scale, channel, level, tone),
        board=who.board,
        microphone=who.microphone,
        settings=chosen,
        self_noise=self_noise,
        sensitivity_error_db=orders.checked(sensitivity_error, "--sensitivity-error", -40, 40),
        faults=fault or (),
        clock=clock,
        blank=blank,
        state=state,
        node_id=who.node_id,
    )
    _stop_on_signals()
    with contextlib.suppress(KeyboardInterrupt), node:
        if state:
            identity.save(state, who)
        if not node.has_new_flash and (board or mic or bands or blank):
            _note(f"The flash in {state} keeps its firmware and settings. Change them with deploy or config.")
        with contextlib.suppress(KeyboardInterrupt):
            _run(node, ahead, speed, interactive, full_scale)
        if state:
            node.interrupt()  # so that the firmware saves its last records


def _note(text: str) -> None:
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def _sound(
    wav: Path | None,
    full_scale_db: float | None,
    channel: int | None,
    level_db: float | None,
    hz: float | None,
) -> "Sound | None":
    from sonometer.virtual import orders, sounds

    if full_scale_db is not None:
        orders.checked(full_scale_db, "--full-scale", 0, 200)
    if wav and (level_db, hz) != (None, None):
        raise InputError("--wav cannot be played with --level or --tone.", "Choose one sound.")
    if wav:
        return sounds.recording(wav, full_scale_db, channel)
    if (full_scale_db, channel) != (None, None):
        raise InputError("--full-scale and --channel describe a recording.", "Name it with --wav.")
    if (level_db, hz) == (None, None):
        return None
    return orders.steady_sound(94 if level_db is None else level_db, hz)


def _stop_on_signals() -> None:
    """Being terminated, or losing the terminal, is as good as Ctrl-C.

    Under nohup the latter stays ignored.
    """
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _run(
    node: "VirtualNode", ahead_s: float, speed: float, interactive: bool, full_scale: float | None
) -> None:
    _run_ahead(node, ahead_s)
    if speed != 1:
        node.speed = speed
    print(node.url, flush=True)
    if node.runtime == "cpython":
        _note("This computer has no MicroPython that can run the firmware, so it runs on CPython.")
    _note(f"A virtual node is running. Try `sonometer live --port {node.url}`. Ctrl-C stops it.")
    if interactive:
        _take_orders(node, full_scale)
    else:
        node.wait()


def _run_ahead(node: "VirtualNode", ahead_s: float) -> None:
    from rich.progress import Progress

    errors = console(stderr=True)
    quiet = ahead_s < _SHOW_PROGRESS_FROM_S or not errors.is_terminal
    with Progress(console=errors, transient=True, disable=quiet, redirect_stdout=False) as progress:
        task = progress.add_task("Running ahead", total=ahead_s)
        node.advance(ahead_s, lambda done_s: progress.update(task, completed=done_s))


def _take_orders(node: "VirtualNode", full_scale_db: float | None) -> None:
    from sonometer.virtual import orders

    _note(f"Orders: {orders.HELP}")
    for line in sys.stdin:
        if line.strip() == "quit":
            return
        url = node.url
        try:
            orders.obey(node, line, full_scale_db)
        except (InputError, OSError) as error:
            _note(f"error: {error}")
        else:
            print("ok" if node.url == url else node.url, flush=True)
