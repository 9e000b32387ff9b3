"""`sonometer doctor`: why a node reads nonsense."""

from sonometer.cli._node_output import json_findings, print_findings
from sonometer.cli._options import Json, Port
from sonometer.cli._output import console, json_level, print_json
from sonometer.errors import DeviceError


def command(port: Port = None, as_json: Json = False) -> None:
    """Examine a node for a few seconds, and name the likely cause and the cure of each fault."""
    from sonometer.device import diagnosis, overview
    from sonometer.device.link import NodeLink

    try:
        with console(stderr=True).status("Listening to the node"), NodeLink(port) as link:
            examination = diagnosis.examine(link)
    except DeviceError as error:
        if as_json:
            findings = json_findings([diagnosis.unreachable(error)])
            print_json({"healthy": False, "node_id": None, "LAeq": None, "findings": findings})
        raise
    status, faults = examination.status, len(examination.faults)
    if as_json:
        print_json(
            {
                "healthy": not faults,
                "node_id": status.node_id,
                "LAeq": json_level(examination.level_db),
                "findings": json_findings(examination.findings),
            }
        )
        return
    if faults:
        print(f"Node {overview.title(status)} has {faults} fault{'s' if faults > 1 else ''}.")
    else:
        reading = "" if examination.level_db is None else f" It reads LAeq {examination.level_db:.1f} dB."
        print(f"Node {overview.title(status)} is healthy.{reading}")
    print_findings(examination.findings)
    if not faults and not status.calibration:
        print("\nIt is not calibrated yet: see `sonometer calibrate --help`.")
