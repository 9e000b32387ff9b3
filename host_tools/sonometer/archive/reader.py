"""Log files as a series for each node."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from sonometer.archive import fields, files, remarks, setups
from sonometer.archive.catalogue import Catalogue, Chunks, Note, read_catalogue
from sonometer.archive.frames import Rows
from sonometer.archive.timeline import Pieces, Timeline, boot_key, boot_keys, uptimes_s
from sonometer.errors import InputError
from sonometer.series import BROADBAND, Bandwidth, Series, band_column
from sonometer_core import bands, chunks, records

_MANY_FILES = 30
_BANDWIDTHS: tuple[Bandwidth, ...] = ("octave", "third")


def read_series(paths: Sequence[Path], start: datetime | None, end: datetime | None) -> list[Series]:
    """See `open_archive`."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.", "Give the folder that `sonometer pull --to` wrote.")
    catalogue = _catalogue(tuple(dict.fromkeys(file for path in paths for file in files.log_files(path))))
    if not len(catalogue.chunks):
        reasons = remarks.damaged(catalogue, catalogue.damage) + remarks.too_new(len(catalogue.too_new))
        raise InputError(
            " ".join([f"There are no records in {', '.join(map(str, paths))}.", *reasons]),
            "Fetch a node's log with `sonometer pull --to DIR`, and give that folder.",
        )
    keys = boot_keys(catalogue.chunks)
    found = []
    for node_id, boots in sorted(_boots_by_node(catalogue).items()):
        table = catalogue.chunks[np.isin(keys, np.array(list(boots), np.uint64))]
        notes = [note for note in catalogue.notes if boot_key(note.stamp) in boots]
        if len(table):
            found.append(_series(node_id, catalogue, table, notes, start, end))
    return found


def _catalogue(paths: tuple[Path, ...]) -> Catalogue:
    """Each point of a room opens the same archive, so a large one is checked again only if it has changed."""
    if len(paths) < _MANY_FILES:
        return read_catalogue(paths)
    stats = [path.stat() for path in paths]
    return _last_catalogue(paths, tuple((stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats))


@lru_cache(maxsize=1)
def _last_catalogue(paths: tuple[Path, ...], _versions: tuple[object, ...]) -> Catalogue:
    return read_catalogue(paths)


def _boots_by_node(catalogue: Catalogue) -> dict[str, set[int]]:
    """A boot is the node's that its set-up names; failing that, the one's whose folder it is in."""
    owners: dict[int, str] = {}
    residents: dict[Path, set[str]] = defaultdict(set)
    for note in catalogue.notes:
        if note.kind == chunks.SETUP and (node_id := fields.node_id(note.content.get("node_id"))):
            owners[boot_key(note.stamp)] = node_id
            residents[catalogue.paths[note.file].parent].add(node_id)
    keys, firsts = np.unique(boot_keys(catalogue.chunks), return_index=True)
    for key, file in zip(keys.tolist(), catalogue.chunks["file"][firsts].tolist(), strict=True):
        folder = catalogue.paths[file].parent
        only = next(iter(residents[folder])) if len(residents[folder]) == 1 else None
        owners.setdefault(key, only or fields.text(folder.resolve().name) or "node")
    boots: dict[str, set[int]] = defaultdict(set)
    for key, node_id in owners.items():
        boots[node_id].add(key)
    return boots


def _series(
    node_id: str,
    catalogue: Catalogue,
    table: Chunks,
    notes: list[Note],
    start: datetime | None,
    end: datetime | None,
) -> Series:
    timeline = Timeline(catalogue, table, notes)
    pieces = _within(timeline.pieces, start, end)
    said = _remarks(catalogue, timeline, pieces, whole=start is None and end is None)
    pieces = pieces[np.argsort(_sort_keys(pieces), kind="stable")]
    used = table[pieces["chunk"]]
    all_codes = list(catalogue.layouts)
    codes = {
        code
        for layout in np.unique(used["layout"] if len(used) else table["layout"])
        for code in all_codes[layout]
    }
    logged = [width for width in _BANDWIDTHS if codes & set(_band_codes(width).values())]
    bandwidth = logged[0] if logged else None
    if len(logged) > 1:
        said.append(
            "The node logged octaves at some times and thirds at others, so all are given as octaves."
        )
    levels = {name: records.LEVEL_CODES[name] for name in BROADBAND if records.LEVEL_CODES[name] in codes}
    traced = setups.Setups(node_id, notes, used if len(used) else table[-1:], bandwidth)
    said += _setup_remarks(traced.contents)
    latest = int(np.count_nonzero(pieces["epoch_s"])) - 1  # the last dated piece, or else the last
    columns = levels | (_band_codes(bandwidth) if bandwidth else {})
    return Series(
        name=fields.text(traced.content_of(latest).get("name")) or node_id,
        batches=Rows(catalogue, table, pieces, traced.numbers, columns, said).batches,
        levels=tuple(levels),
        bands_hz=bands.MEASURED_HZ[bandwidth] if bandwidth else (),
        bandwidth=bandwidth,
        instrument=traced.instruments[traced.numbers[latest]],
        setups=tuple(traced.instruments),
        calibrations=setups.calibrations(notes),
        notes=said,
    )


def _band_codes(bandwidth: Bandwidth) -> dict[str, int]:
    return {band_column(hz): records.band_code(bandwidth, hz) for hz in bands.MEASURED_HZ[bandwidth]}


def _sort_keys(pieces: Pieces) -> np.ndarray:
    return np.where(pieces["epoch_s"] > 0, pieces["epoch_s"] + uptimes_s(pieces), np.iinfo(np.int64).max)


def _within(pieces: Pieces, start: datetime | None, end: datetime | None) -> Pieces:
    if start is None and end is None:
        return pieces
    starts_s, wanted = pieces["epoch_s"] + uptimes_s(pieces), pieces["epoch_s"] > 0
    if start is not None:
        wanted &= starts_s + pieces["duration_s"] > start.timestamp()
    if end is not None:
        wanted &= starts_s < end.timestamp()
    return pieces[wanted]


def _remarks(catalogue: Catalogue, timeline: Timeline, pieces: Pieces, whole: bool) -> list[str]:
    folders = {catalogue.paths[file].parent for file in np.unique(timeline.table["file"]).tolist()}
    others = set(np.unique(catalogue.chunks["file"]).tolist()) - set(
        np.unique(timeline.table["file"]).tolist()
    )
    all_folders = {catalogue.paths[file].parent for file in others} | folders

    def concerns(file: int) -> bool:
        """A file with no sound rows is reported to the nodes beside it, or else to all."""
        folder = catalogue.paths[file].parent
        return file not in others and (folder in folders or folder not in all_folders)

    return [
        *remarks.damaged(catalogue, (damage for damage in catalogue.damage if concerns(damage.file))),
        *remarks.too_new(sum(map(concerns, catalogue.too_new))),
        *remarks.summarised(timeline.spans(timeline.summaries(pieces))),
        *remarks.missing(timeline.missing() if whole else []),
        *remarks.undated(timeline.spans(pieces[pieces["epoch_s"] == 0])),
        *remarks.stepped(timeline.steps()),
    ]


def _setup_remarks(contents: Iterable[fields.Fields]) -> list[str]:
    said: dict[str, None] = {}
    for content in contents:
        if not content:
            said[
                "The set-up of some records is missing, so their calibration and microphone are unknown."
            ] = None
        for problem in fields.texts(content.get("problems")):
            said[f"The node reported while logging: {problem}."] = None
    return list(said)
