"""What several of the commands that look after a node print."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from sonometer.cli._output import console, json_level

if TYPE_CHECKING:
    from sonometer.device.symptoms import Finding
    from sonometer.series import Calibration


def note(text: str) -> None:
    """Say something on stderr."""
    console(stderr=True).print(text, soft_wrap=True)


def print_rows(rows: Iterable[tuple[str, ...]]) -> None:
    """Print aligned columns, the first in bold. Lines stay whole where the output is not a terminal."""
    from rich.table import Table

    table, out = Table.grid(padding=(0, 2)), console()
    table.add_column(style="bold", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    with out.capture() as captured:
        out.width = out.width if out.is_terminal else 1000
        out.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_findings(findings: Iterable["Finding"]) -> None:
    """Print each finding with its cause and its cure."""
    for finding in findings:
        print()
        kind = "FAULT" if finding.is_fault else "Note"
        print_rows([(kind, finding.symptom), ("Cause", finding.cause), ("Cure", finding.cure)])


def json_findings(findings: Iterable["Finding"]) -> list[dict[str, object]]:
    """Findings for JSON."""
    return [
        {
            "code": each.code,
            "fault": each.is_fault,
            "text": each.symptom,
            "cause": each.cause,
            "cure": each.cure,
        }
        for each in findings
    ]


def json_time(time: datetime | None) -> str | None:
    """An instant for JSON."""
    return time.isoformat(timespec="seconds") if time else None


def json_entry(entry: "Calibration | None") -> dict[str, object] | None:
    """An adjustment or a check for JSON."""
    if entry is None:
        return None
    levels = {"reference_db": json_level(entry.reference_db), "reading_db": json_level(entry.reading_db)}
    return {"kind": entry.kind, "method": entry.method, "time": json_time(entry.time), **levels}
