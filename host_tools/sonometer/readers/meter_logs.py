"""Other meters' exports as series: text files and workbooks, joined where they belong together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sonometer.errors import InputError
from sonometer.readers import grid, joining, text, workbook
from sonometer.readers.log import read_logs
from sonometer.readers.options import SourceOptions
from sonometer.readers.record import Log, to_series
from sonometer.series import Series


def open_logs(paths: Sequence[Path], options: SourceOptions) -> list[Series]:
    """One series for each instrument in these files."""
    logs = [log for path in paths for log in _logs_of(path, options)]
    return [to_series(log, options) for log in joining.combine(logs)]


def _logs_of(path: Path, options: SourceOptions) -> list[Log]:
    name = text.printable(path.stem, 100)
    if not workbook.is_workbook(path):
        return read_logs(grid.open_text(path, options.encoding), name, options)
    sheets = list(workbook.sheets(path, options))
    logs: list[Log] = []
    failures: list[tuple[int, str, InputError]] = []
    for sheet, data in sheets:
        sheet = text.printable(sheet)
        source = f'{text.printable(path.name, 100)}, sheet "{sheet}"'
        try:
            found = read_logs(
                grid.open_bytes(source, data), f"{name} {sheet}" if sheets[1:] else name, options
            )
            logs += [log for log in found if len(sheets) == 1 or log.extent.rows]
        except InputError as error:
            failures.append((_stamped_rows(data), sheet, error))
    # Sheets of settings and notes are passed over, but a summary must not stand in for a log that failed.
    failures.sort(key=lambda failure: failure[0], reverse=True)
    if failures and (not logs or failures[0][0] > max(log.extent.rows for log in logs)):
        raise failures[0][2]
    if not logs:
        raise InputError(f"{path.name} is empty.", "Export the log again.")
    logs = joining.combine(logs, of_one_workbook=True)
    if len(logs) > 1:  # what is still apart must not be chained with the other sheets later
        logs = [replace(log, place=log.place or log.name.removeprefix(name)) for log in logs]
    if failures:
        skipped = ", ".join(f'"{sheet}"' for _, sheet, _ in failures)
        logs[0].notes.append(
            f"No log was found on {skipped}. To see why, give {options.spell('sheet', 'NAME')}."
        )
    return logs


def _stamped_rows(sheet: bytes) -> int:
    """Roughly how many rows have a time, and a decimal number after it."""
    return len(re.findall(rb"\d:\d\d[^\t\n]*\t[^\n]*\d[.,]\d", sheet))
