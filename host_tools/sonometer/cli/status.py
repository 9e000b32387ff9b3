"""`sonometer status`: how a node is doing."""

from typing import TYPE_CHECKING

from sonometer.cli._node_output import json_entry, json_time, note, print_rows
from sonometer.cli._options import Json, Port
from sonometer.cli._output import json_bands, json_level, print_json

if TYPE_CHECKING:
    from sonometer.device.replies import Status


def command(port: Port = None, as_json: Json = False) -> None:
    """Show a node's load, coverage, clock, calibration and days of flash left."""
    from sonometer.device import overview
    from sonometer.device.link import NodeLink

    with NodeLink(port) as link:
        status = link.status()
        if status.coverage is None:  # it has only just started, perhaps because the port was opened
            next(link.seconds())
            status = link.status()
        if link.was_stopped:
            note("note: The node had been left at the REPL, not measuring, and has been started again.")
        if as_json:
            print_json(_json(status))
        else:
            print_rows(overview.rows(status))


def _json(status: "Status") -> dict[str, object]:
    from sonometer.device.diagnosis import clock_error_s

    floor = status.floor and {
        "time": json_time(status.floor.time),
        "LAeq": json_level(status.floor.level_db),
        "bands": json_bands(status.floor.bands_db),
    }
    values = vars(status) | {
        "time": json_time(status.time),
        "clock_error_s": clock_error_s(status),
        "calibration": json_entry(status.calibration),
        "last_check": json_entry(status.last_check),
        "floor": floor,
    }
    return {key: round(value, 4) if isinstance(value, float) else value for key, value in values.items()}
