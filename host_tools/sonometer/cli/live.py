"""`sonometer live`: the level and the spectrum, second by second."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._node_output import json_time
from sonometer.cli._options import Json, Port
from sonometer.cli._output import console, json_bands, json_level, print_json

if TYPE_CHECKING:
    from sonometer.device.replies import Second, Status


def command(
    port: Port = None,
    seconds: Annotated[
        int | None, typer.Option("--seconds", min=1, help="Stop after this many. With --json, 1 by default.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a node's level and spectrum each second, until Ctrl-C. The node goes on logging."""
    from sonometer.device.link import NodeLink

    with NodeLink(port) as link:
        status = link.status()
        stream = itertools.islice(link.seconds(), seconds or (1 if as_json else None))
        if as_json:
            print_json({"node_id": status.node_id, "seconds": [_json(second, status) for second in stream]})
            return
        with contextlib.suppress(KeyboardInterrupt):
            (_draw if console().is_terminal else _list)(stream, status)


def _is_near_floor(second: "Second", status: "Status") -> bool:
    from sonometer.device import overview
    from sonometer_core import floor

    level_db = second.levels_db["LAeq"]
    return level_db is not None and floor.is_near(level_db, overview.floor_db(status))


def _cautions(second: "Second", status: "Status") -> tuple[str, ...]:
    return ("near the noise floor",) if _is_near_floor(second, status) else ()


def _draw(stream: Iterator["Second"], status: "Status") -> None:
    from rich.live import Live

    from sonometer.device import display, overview

    out = console()
    out.print(
        f"Node {overview.title(status)}{'' if status.calibration else ', not calibrated'}. Ctrl-C stops.\n"
    )
    with Live(console=out, auto_refresh=False) as view:
        for second in stream:
            view.update(display.live_view(second, _cautions(second, status)), refresh=True)


def _list(stream: Iterator["Second"], status: "Status") -> None:
    """One line a second, for a pipe or a file."""
    from sonometer.device import display
    from sonometer_core import bands

    heading = None
    for second in stream:
        names = [*second.levels_db, *map(bands.key, second.bands_db)]
        if names != heading:
            heading = names
            print("UTC".ljust(9), *(name.rjust(6) for name in names))
        when = f"{second.time:%H:%M:%S}" if second.time else f"+{second.uptime_s}s"
        levels = (
            display.level_text(db).rjust(6) for db in (*second.levels_db.values(), *second.bands_db.values())
        )
        remarks = ", ".join([*display.warnings(second), *_cautions(second, status)])
        print(" ".join([when.ljust(9), *levels, remarks]).rstrip(), flush=True)


def _json(second: "Second", status: "Status") -> dict[str, object]:
    return {
        "time": json_time(second.time),
        "boot": second.boot,
        "uptime_s": second.uptime_s,
        **{name: json_level(level_db) for name, level_db in second.levels_db.items()},
        "bands": json_bands(second.bands_db),
        "coverage": round(second.coverage, 2),
        **{flag: getattr(second, flag) for flag in ("overload", "dead", "wrong_rate", "calibrating")},
        "near_floor": _is_near_floor(second, status),
    }
