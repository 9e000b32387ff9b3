"""`sonometer pull`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli import _output
from sonometer.cli._options import Json, Port

if TYPE_CHECKING:
    from sonometer.device.pull import Pulled


def command(
    to: Annotated[Path, typer.Option("--to", help="The archive: a folder, which can hold many nodes.")],
    port: Port = None,
    set_clock: Annotated[
        bool, typer.Option("--set-clock", help="Correct the node's clock too. An unset one is always set.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Fetch what is new in a node's log into an archive, while the node goes on measuring."""
    from rich import progress

    from sonometer.device.link import NodeLink
    from sonometer.device.pull import pull

    errors = _output.console(stderr=True)
    columns = ("Pulling", progress.BarColumn(), progress.DownloadColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
    with NodeLink(port) as link, bar:
        task = bar.add_task("", total=None)
        pulled = pull(
            link, to, lambda done, total: bar.update(task, completed=done, total=total), set_clock=set_clock
        )
    if as_json:
        _output.print_json(vars(pulled) | {"folder": str(pulled.folder)})
        return
    _output.console().print(_describe(pulled), soft_wrap=True)
    for note in pulled.notes:
        errors.print(f"note: {note}", soft_wrap=True)


def _describe(pulled: "Pulled") -> str:
    node = f"{pulled.name} ({pulled.node_id})" if pulled.name else pulled.node_id
    summaries = f" and {pulled.new_summaries:,} one-minute summaries" if pulled.new_summaries else ""
    return f"Pulled {pulled.new_records:,} new records{summaries} from node {node} into {pulled.folder}"
