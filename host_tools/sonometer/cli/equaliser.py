"""`sonometer equaliser`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli import _output
from sonometer.cli._options import Json

if TYPE_CHECKING:
    from sonometer.design.equalisers import Fit


def command(
    response: Annotated[
        Path, typer.Argument(help="A CSV, text or xlsx table: hertz, and the microphone's response in dB.")
    ],
    column: Annotated[
        str | None, typer.Option("--column", help="The heading or number of the response's column.")
    ] = None,
    correction: Annotated[
        bool | None,
        typer.Option(
            "--correction/--response",
            help="The table holds the dB to add to a reading, or the response itself, which is assumed.",
            show_default=False,
        ),
    ] = None,
    encoding: Annotated[str | None, typer.Option("--encoding", help="The file's text encoding.")] = None,
    as_json: Json = False,
) -> None:
    """Fit an equaliser to your microphone's measured response."""
    from sonometer.design.equalisers import fit_equaliser
    from sonometer.design.measured import read_response
    from sonometer.design.weightings import Weightings

    measured = read_response(response, column, correction, encoding)
    fit = fit_equaliser(measured.response, Weightings.in_the_table())
    notes = measured.notes + _warnings(fit)
    install = "sonometer config equaliser=" + ",".join(map(str, fit.numbers))
    if as_json:
        _output.print_json(
            {
                "equaliser": fit.numbers,
                "command": install,
                "response": _output.json_bands(dict(zip(fit.nominal_hz, fit.before_db, strict=True))),
                "equalised": _output.json_bands(dict(zip(fit.nominal_hz, fit.after_db, strict=True))),
                "notes": notes,
            }
        )
        return
    _print_table(fit)
    _output.console().print(f"To put it on a node:\n  {install}", soft_wrap=True)
    for note in notes:
        _output.console(stderr=True).print(f"note: {note}", soft_wrap=True)


def _warnings(fit: "Fit") -> list[str]:
    from sonometer.conformance.limits import WEIGHTING

    warnings = []
    if fit.before_db[0] > 1:
        warnings.append(
            "The bass rises, and a microphone's falls. If this is a correction, add --correction."
        )
    if any(
        1000 < hz <= 16000 and level_db < -10
        for hz, level_db in zip(fit.nominal_hz, fit.before_db, strict=True)
    ):
        warnings.append("The treble needs over 10 dB of boost, which raises the node's noise floor as much.")
    left = zip(fit.nominal_hz, fit.after_db, strict=True)
    if outside := [f"{hz:g}" for hz, level_db in left if WEIGHTING[hz].margin(level_db) < 0]:
        warnings.append(
            "Equalised, the response is still outside the class 1 limits of IEC 61672-1 Table 3 at "
            f"{', '.join(outside)} Hz. The equaliser follows only broad shapes, and ripples often come from "
            "the room in which a microphone was measured."
        )
    return warnings


def _print_table(fit: "Fit") -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, title="dB re 1 kHz")
    for heading in ("Hz", "Response", "Equalised"):
        table.add_column(heading, justify="right")
    for hz, *levels_db in zip(fit.nominal_hz, fit.before_db, fit.after_db, strict=True):
        table.add_row(f"{hz:g}", *(f"{round(level_db, 1) + 0.0:+.1f}" for level_db in levels_db))
    _output.console().print(table)
