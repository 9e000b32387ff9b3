"""`sonometer calibrate`: adjust or check a node's sensitivity, or measure its noise floor."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._node_output import note, print_rows
from sonometer.cli._options import Json, Port
from sonometer.cli._output import console, json_bands, json_level, print_json
from sonometer.errors import InputError

if TYPE_CHECKING:
    from sonometer.device.calibration import Result
    from sonometer.device.link import NodeLink
    from sonometer.device.replies import Second

_ASK = "ask"
_REMOVAL_S = 30


def command(
    port: Port = None,
    level: Annotated[
        str | None, typer.Option("--level", metavar="DB", help="The calibrator's level. The default is 94.")
    ] = None,
    frequency: Annotated[
        int, typer.Option("--frequency", metavar="HZ", help="Its tone: 1000 or 250.")
    ] = 1000,
    reference: Annotated[
        str | None,
        typer.Option(
            "--reference",
            metavar="DB|ask",
            help="Use a reference meter's LAeq of a steady sound. With `ask`, type it in after measuring.",
        ),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Log the reading, and adjust nothing.")] = False,
    floor: Annotated[bool, typer.Option("--floor", help="Measure the noise floor, by band.")] = False,
    seconds: Annotated[
        int | None,
        typer.Option(
            "--seconds",
            min=5,
            max=600,
            help="How long to wait for a calibrator (60), or measure a reference (30) or the floor (20).",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Accept a steady but implausible level.")] = False,
    as_json: Json = False,
) -> None:
    """Calibrate a node with a calibrator or a reference meter, check it, or measure its noise floor."""
    from sonometer.device import calibration
    from sonometer.device.link import NodeLink

    if floor and (check or level or reference):
        raise InputError("--floor measures silence.", "Leave out --check, --level and --reference.")
    if level and reference:
        raise InputError("--level is for a calibrator, and --reference for a meter.", "Give one of them.")
    level_db = _level(level or "94")
    calibration.check_calibrator(level_db, frequency)
    reference_db = None if reference in (None, _ASK) else _level(str(reference))
    if reference_db is not None:
        calibration.check_reference_level(reference_db)
    with NodeLink(port) as link:
        if floor:
            _floor(link, seconds or 20, force, as_json)
        elif reference:
            result = _with_meter(link, reference_db, seconds or 30, check, force)
            _report(link, result, "reference", check, as_json)
        else:
            result = _with_calibrator(link, level_db, frequency, seconds or 60, check, force)
            _report(link, result, "calibrator", check, as_json)
            _see_calibrator_off(link, result.reading_db if check else level_db)


def _level(text: str) -> float:
    from sonometer.readers.text import parse_level

    return parse_level(text)


@contextlib.contextmanager
def _watching(doing: str) -> Iterator[Callable[["Second"], None]]:
    """Show the live level on a terminal, beside what is being done."""
    from rich.live import Live
    from rich.text import Text

    from sonometer.device.display import level_bar

    errors = console(stderr=True)
    if not errors.is_terminal:
        yield lambda second: None
        return
    with Live(console=errors, auto_refresh=False, transient=True, redirect_stdout=False) as view:
        yield lambda second: view.update(
            Text.assemble(f"{doing} ", level_bar(second.levels_db["LAeq"])), refresh=True
        )


def _with_calibrator(
    link: "NodeLink", level_db: float, hz: int, wait_s: int, check: bool, force: bool
) -> "Result":
    from sonometer.device import calibration

    if calibration.is_on_unannounced(link, level_db):
        note("warning: The calibrator seems to be on already. Its tone so far is logged as the room's sound.")
    note(f"Put the calibrator on the microphone now, switch it on at {level_db:g} dB, and let go of it.")
    try:
        with _watching("Waiting for a steady tone") as show:
            if check:
                return calibration.check(link, level_db, frequency_hz=hz, wait_s=wait_s, on_second=show)
            return calibration.adjust(
                link, level_db, frequency_hz=hz, wait_s=wait_s, force=force, on_second=show
            )
    except calibration.CalibrationRefused:
        link.mark_calibrating(_REMOVAL_S)  # the calibrator may well be on still
        raise


def _see_calibrator_off(link: "NodeLink", level_db: float) -> None:
    """Its tone must not enter the log as the room's sound. A script is not kept waiting for that."""
    from sonometer.device import calibration

    if console(stderr=True).is_terminal:
        note("Take the calibrator off.")
        with contextlib.suppress(KeyboardInterrupt), _watching("Waiting for quiet") as show:
            if calibration.wait_for_removal(link, level_db, on_second=show):
                return
    link.mark_calibrating(_REMOVAL_S)
    note(
        f"Take the calibrator off within {_REMOVAL_S} s. Until then the node's records count as calibration."
    )


def _with_meter(
    link: "NodeLink", reference_db: float | None, seconds: int, check: bool, force: bool
) -> "Result":
    from sonometer.device import calibration

    if reference_db is None:
        _prompt("Play steady pink noise at both microphones. Start the meter's LAeq as you press Enter.")
    note(f"Measuring for {seconds} s.")
    with _watching("Measuring") as show:
        stretch = calibration.hear_reference_sound(link, seconds, on_second=show)
    while reference_db is None:
        typed = _prompt("Stop the meter. What LAeq does it show, in dB?")
        try:
            calibration.check_reference_level(_level(typed))
            reference_db = _level(typed)
        except InputError as error:
            note(str(error))
    return calibration.compare(link, stretch, reference_db, adjusting=not check, force=force)


def _prompt(question: str) -> str:
    console(stderr=True).print(question, end=" ", soft_wrap=True)
    try:
        return input()
    except EOFError:
        raise InputError("There is nobody to ask.", "Give the meter's reading as --reference DB.") from None


def _report(link: "NodeLink", result: "Result", method: str, check: bool, as_json: bool) -> None:
    from sonometer_core import procedure

    agrees = procedure.drift_is_allowed(result.reference_db, result.reading_db)
    if as_json:
        levels = ("reference_db", "reading_db", "error_db", "spread_db")
        print_json(
            {"kind": "check" if check else "adjustment", "method": method}
            | {name: json_level(getattr(result, name)) for name in levels}
            | {"within_limit": agrees, "full_scale_db": json_level(link.status().full_scale_db)}
        )
        return
    print(f"The node read {result.reading_db:.2f} dB for {result.reference_db:.2f} dB.")
    if not check:
        print(f"Adjusted by {0.0 - result.error_db:+.2f} dB, and logged.")
    elif agrees:
        print(f"That is within ±{procedure.MAX_DRIFT_DB} dB. The check is logged, and nothing was adjusted.")
    else:
        print(
            f"That is OUTSIDE ±{procedure.MAX_DRIFT_DB} dB, "
            "so NBR 10152 §7.1 discards what was measured since "
            "the last adjustment. The check is logged. Run `sonometer calibrate` to adjust."
        )


def _floor(link: "NodeLink", seconds: int, force: bool, as_json: bool) -> None:
    from sonometer.device import calibration
    from sonometer_core import bands, floor

    note(f"Measuring for {seconds} s. The microphone must be shut away from all sound.")
    with _watching("Measuring") as show:
        stretch = calibration.measure_floor(link, seconds, force=force, on_second=show)
    if as_json:
        levels = {"LAeq": json_level(stretch.level_db), "bands": json_bands(stretch.bands_db)}
        print_json({"kind": "floor", **levels, "spread_db": json_level(stretch.spread_db)})
        return
    print(f"The noise floor is LAeq {stretch.level_db:.1f} dB, and is logged. By band, unweighted:")
    print_rows((f"{bands.key(hz):>6} Hz", f"{db:5.1f} dB") for hz, db in stretch.bands_db.items())
    print(
        f"Readings under {stretch.level_db + floor.USEFUL_FROM_DB:.0f} dB are partly the microphone's own "
        "noise."
    )
