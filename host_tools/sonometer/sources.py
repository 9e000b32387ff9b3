"""Opening whatever holds levels over time: archives, our own exports, recordings and other meters' logs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer.errors import InputError
from sonometer.readers import text
from sonometer.readers.options import OPTION_KEYS, SourceOptions

if TYPE_CHECKING:
    from sonometer.series import Series

__all__ = ["OPTION_KEYS", "SourceOptions", "open_source", "open_sources"]

_LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".rnd")


def open_sources(
    paths: Sequence[Path],
    options: SourceOptions | None = None,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
) -> "list[Series]":
    """A series for each instrument behind these files and folders; at least one.

    Logs with the same stamps are joined, and logs that follow one another are chained. `start` and `end`,
    which need a time zone, let an archive skip what lies outside them; rows outside may still come.
    """
    from sonometer import archive, audio
    from sonometer.exports import reading as exports

    options = options or SourceOptions()
    archives, logs, found = [], [], []
    for path in _each_once([Path(path) for path in paths]):
        if exports.is_export(path):
            found += exports.open_export(path)
        elif archive.is_archive(path):
            archives.append(path)
        elif audio.is_recording(path):
            found.append(
                audio.recording_series(path, full_scale_db=options.full_scale_db, channel=options.channel)
            )
        else:
            logs.append(path)
    if archives:
        found = archive.open_archive(archives, start=start, end=end) + found
    if options.timezone:
        found = [replace(series, timezone=options.timezone) for series in found]
    if logs:
        from sonometer.readers.meter_logs import open_logs

        found += open_logs(logs, options)
    if not found:
        raise InputError("The sources hold no levels.", "Name an archive, a recording or a meter's log.")
    return _of_node(found, options)


def open_source(
    paths: Sequence[Path],
    options: SourceOptions | None = None,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
) -> "Series":
    """As `open_sources`, where there must be exactly one instrument."""
    options = options or SourceOptions()
    found = open_sources(paths, options, start=start, end=end)
    if len(found) > 1:
        raise InputError(
            f"There are levels of {len(found)} nodes, places or sheets here: {_names(found)}.",
            f"Choose one, as in {options.spell('node', text.printable(found[0].name))}.",
        )
    return found[0]


def _each_once(paths: list[Path]) -> list[Path]:
    """The sources, with a plain folder standing for the logs in it."""
    from sonometer import archive
    from sonometer.exports import reading as exports

    sources: dict[Path, Path] = {}
    for path in paths:
        is_plain_folder = path.is_dir() and not exports.is_export(path) and not archive.is_archive(path)
        if not path.is_dir():
            text.require_file(path)
        for source in _logs_in(path) if is_plain_folder else [path]:
            sources.setdefault(source.resolve(), source)
    return list(sources.values())


def _logs_in(folder: Path) -> list[Path]:
    logs = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _LOG_SUFFIXES and path.is_file() and not path.name.startswith((".", "~$"))
    ]
    if not logs:
        raise InputError(
            f"{folder} holds neither a node's logs nor a meter's.",
            "Fill an archive with `sonometer pull --to FOLDER`, or name the files themselves.",
        )
    return logs


def _of_node(found: "list[Series]", options: SourceOptions) -> "list[Series]":
    if options.node is None:
        return found
    wanted = text.fold(options.node)
    chosen = [series for series in found if series.name == options.node] or [
        series
        for series in found
        if wanted
        in map(text.fold, (series.name, series.instrument.serial, f"node-{series.instrument.serial}"))
    ]
    if not chosen:
        raise InputError(
            f'There is no node called "{text.printable(options.node)}".', f"Choose among: {_names(found)}."
        )
    return chosen


def _names(found: "list[Series]") -> str:
    names = [series.name for series in found]
    told_apart = (s.name if names.count(s.name) == 1 else f"{s.name} ({s.instrument.serial})" for s in found)
    return text.printable(", ".join(told_apart), 400)
