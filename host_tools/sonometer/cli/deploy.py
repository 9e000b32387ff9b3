"""`sonometer deploy`: install the firmware on a board."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._node_output import json_findings, note, print_findings, print_rows
from sonometer.cli._options import Json, Port
from sonometer.cli._output import console, json_level, print_json
from sonometer.errors import DeviceError

if TYPE_CHECKING:
    from sonometer.device.deploy import Deployment, Order


def _names(kind: str) -> str:
    from sonometer.device import profiles

    return ", ".join(profiles.board_names() if kind == "board" else profiles.microphone_names())


def _pin(name: str, wire: str) -> object:
    return typer.Option(
        f"--{name}", metavar="PIN", help=f"The GPIO for {wire}, if not the board's usual one."
    )


def command(
    board: Annotated[
        str | None, typer.Option("--board", metavar="NAME", help=f"Needed the first time: {_names('board')}.")
    ] = None,
    mic: Annotated[
        str | None, typer.Option("--mic", metavar="NAME", help=f"Needed the first time: {_names('mic')}.")
    ] = None,
    port: Port = None,
    name: Annotated[str | None, typer.Option("--name", help="What logs and reports call this node.")] = None,
    bands: Annotated[
        str | None, typer.Option("--bands", metavar="octave|third", help="What to measure.")
    ] = None,
    sck: Annotated[int | None, _pin("sck", "the bit clock")] = None,
    ws: Annotated[int | None, _pin("ws", "the word clock")] = None,
    sd: Annotated[int | None, _pin("sd", "the data")] = None,
    flash: Annotated[
        Path | None, typer.Option("--flash", metavar="IMAGE", help="First write this MicroPython .bin image.")
    ] = None,
    erase: Annotated[
        bool, typer.Option("--erase", help="With --flash, wipe the board first: log and calibration too.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Install or update the firmware, set the clock, and check that the node measures. Logs are kept."""
    from sonometer.device import profiles
    from sonometer.device.deploy import Order

    given = {"name": name, "bands": bands, "sck": sck, "ws": ws, "sd": sd}
    order = Order(
        board=None if board is None else profiles.board(board),
        microphone=None if mic is None else profiles.microphone(mic),
        settings={key: value for key, value in given.items() if value is not None},
        image=flash,
        erase=erase,
    )
    done = _deploy_with_progress(port, order)
    for text in done.installation.notes:
        note(f"note: {text}")
    if as_json:
        print_json(_json(done))
    else:
        _describe(done)
    if faults := done.examination.faults:
        raise DeviceError(
            f"The firmware is installed, but the node does not measure properly. {faults[0].symptom}",
            f"{faults[0].cure} Then run `sonometer doctor`."
            if as_json
            else "Try the cure, then run `sonometer doctor`.",
        )


def _deploy_with_progress(port: str | None, order: "Order") -> "Deployment":
    from rich.progress import BarColumn, Progress, TextColumn

    from sonometer.device.deploy import deploy

    errors = console(stderr=True)
    columns = (BarColumn(20), TextColumn("{task.description}", markup=False))
    bar = Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    )
    task = bar.add_task("", total=None)

    def show(doing: str, share: float | None) -> None:
        bar.tasks[task].total = None if share is None else 1
        bar.update(task, description=doing, completed=share or 0)

    try:
        with bar:
            return deploy(port, order, show)
    except KeyboardInterrupt:
        raise DeviceError(
            "The deploy was interrupted, and the node may not be measuring.", "Run the same command again."
        ) from None


def _describe(done: "Deployment") -> None:
    from sonometer.device import overview

    installed, status, level_db = done.installation, done.examination.status, done.examination.level_db
    pins = ", ".join(f"{key.upper()} {installed.settings.get(key)}" for key in ("sck", "ws", "sd"))
    compiled = f"compiled for {installed.architecture}" if installed.architecture else "as source"
    measuring = level_db is not None and not done.examination.faults
    print_rows(
        [
            ("Node", f"{overview.title(status)} on {done.port}"),
            ("Board", f"{status.board}, MicroPython {installed.interpreter.version_text}"),
            ("Microphone", f"{status.microphone} on pins {pins}"),
            ("Firmware", f"{status.firmware}, {compiled}, {status.engine} engine"),
            ("Files", f"{len(installed.copied)} copied, {installed.unchanged} unchanged"),
            ("Clock", "set to UTC"),
            ("Measuring", f"LAeq {level_db:.1f} dB" if measuring else "NO"),
        ]
    )
    print_findings(done.examination.findings)
    if measuring and not status.calibration:
        print(
            "\nThe node is logging. Watch it with `sonometer live`, "
            "then calibrate it with `sonometer calibrate`."
        )


def _json(done: "Deployment") -> dict[str, object]:
    installed, examination = done.installation, done.examination
    return {
        "node_id": examination.status.node_id,
        "port": done.port,
        "micropython": installed.interpreter.version_text,
        "architecture": installed.architecture,
        "engine": examination.status.engine,
        "copied": installed.copied,
        "unchanged": installed.unchanged,
        "removed": installed.removed,
        "healthy": not examination.faults,
        "LAeq": json_level(examination.level_db),
        "findings": json_findings(examination.findings),
    }
