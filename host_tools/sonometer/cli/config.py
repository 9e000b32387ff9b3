"""`sonometer config`: show or change a node's settings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._node_output import note, print_rows
from sonometer.cli._options import Json, Port
from sonometer.cli._output import print_json

if TYPE_CHECKING:
    from sonometer.device.link import NodeLink


def command(
    assignments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...", help="Such as bands=third or name=Bedroom. None lists them all."
        ),
    ] = None,
    port: Port = None,
    set_clock: Annotated[
        bool, typer.Option("--set-clock", help="Set the node's clock to this computer's.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a node's settings, or check and change some.

    A change restarts the node, which costs two seconds.
    """
    from sonometer.device import configuration
    from sonometer.device.link import NodeLink

    changes = configuration.parse_changes(assignments or [])
    configuration.check_settings(changes, None)
    with NodeLink(port) as link:
        before = link.settings()
        after = _apply(link, before, changes) if changes else before
        if set_clock:
            _set_clock(link)
        for problem in link.status().problems:
            note(f"warning: The node says: {problem}.")
    changed = [key for key in configuration.MEANINGS if before.get(key) != after.get(key)]
    typed = configuration.as_typed
    if as_json:
        print_json({"settings": {key: after.get(key) for key in configuration.MEANINGS}, "changed": changed})
    elif changed:
        print_rows(
            (key, f"{typed(after.get(key))} (was {typed(before.get(key)) or 'empty'})") for key in changed
        )
    elif changes:
        print("The node already has those settings.")
    elif not set_clock:
        print_rows((key, typed(after.get(key)), meaning) for key, meaning in configuration.MEANINGS.items())


def _apply(
    link: "NodeLink", before: Mapping[str, object], asked: Mapping[str, object]
) -> Mapping[str, object]:
    from sonometer.device import configuration
    from sonometer.device.chips import chip_of

    status = link.status()
    chip = chip_of(status.machine)
    changes = configuration.with_profiles(asked, chip)
    known = {key: value for key, value in before.items() if key in configuration.MEANINGS}
    configuration.check_settings(known | changes, chip)
    changes = {key: value for key, value in changes.items() if before.get(key) != value}
    # Writing the settings again is what mends a broken file.
    if not changes and not status.problems:
        return before
    after = link.configure(changes)
    for text in configuration.consequences(changes, status) + (chip.cautions(changes) if chip else []):
        note(f"note: {text}")
    return after


def _set_clock(link: "NodeLink") -> None:
    step_s = link.set_clock()
    if step_s is None:
        note("The clock is set, and this boot's records now have their dates.")
    else:
        note(f"The clock was moved by {step_s:+,.0f} s." if step_s else "The clock was already right.")
