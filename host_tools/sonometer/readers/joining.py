"""Making one log of several: side by side where they share stamps, end to end where they follow on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from sonometer.readers.record import Log, listed
from sonometer.readers.rows import TIME
from sonometer.readers.timeline import SHIFT, Frames


def combine(logs: Sequence[Log], *, of_one_workbook: bool = False) -> list[Log]:
    """As few logs as these make. Those of different meters at the same time stay apart."""
    if len(logs) < 2:
        return list(logs)
    joined: list[Log] = []
    for log in sorted(logs, key=lambda log: "LAeq" not in log.levels):
        if partners := [other for other in joined if _can_join(other, log)]:
            partner = max(partners, key=lambda other: _likeness(other, log))
            joined[joined.index(partner)] = _join(partner, log)
        else:
            joined.append(log)
    kept = list(joined)
    for log in joined:
        if finer := next((other for other in kept if _sums_up(log, other, of_one_workbook)), None):
            finer.notes.append(f"{log.source} only sums up the log, and was left out.")
            kept.remove(log)
    chains: list[list[Log]] = []
    for log in sorted(kept, key=lambda log: (not log.is_dated, log.extent.start_us if log.is_dated else 0)):
        open_chains = [chain for chain in chains if _follows(chain[-1], log, of_one_workbook)]
        if open_chains:
            max(open_chains, key=lambda chain: _likeness(chain[-1], log)).append(log)
        else:
            chains.append([log])
    chains.sort(key=lambda chain: min(joined.index(log) for log in chain))
    return [_chain(chain) if len(chain) > 1 else chain[0] for chain in chains]


def _same_meter(a: Log, b: Log) -> bool:
    serials = {a.instrument.serial, b.instrument.serial} - {""}
    return len(serials) < 2 and a.place == b.place and a.is_dated == b.is_dated and a.timezone == b.timezone


def _likeness(a: Log, b: Log) -> int:
    """How much two names have in common, so that kitchen-2 follows kitchen-1 and not hall-1."""
    return next((i for i, (x, y) in enumerate(zip(a.name, b.name, strict=False)) if x != y), len(a.name))


def _can_join(a: Log, b: Log) -> bool:
    adds = set(b.columns) - set(a.columns)
    if not adds or (a.bands_hz and b.bands_hz) or not _same_meter(a, b):
        return False
    x, y = a.extent, b.extent
    overlap_us = min(x.end_us, y.end_us) - max(x.start_us, y.start_us)
    if (
        overlap_us < min(x.end_us - x.start_us, y.end_us - y.start_us) / 2
        or abs(x.row_us - y.row_us) > x.row_us / 100
    ):
        return False
    first, second = next(a.frames()), next(b.frames())
    both = first.join(second, on=TIME)
    if len(both) < min(len(first), len(second)) / 2 and x.start_us != y.start_us:
        return False
    shared = set(a.columns) & set(b.columns)
    return not any(((both[name] - both[f"{name}_right"]).abs() > 0.11).any() for name in shared)


def _join(a: Log, b: Log) -> Log:
    def frames() -> Frames:
        for left, right in _abreast(a.frames(), b.frames()):
            both = left.join(right, on=TIME, how="full", coalesce=True).sort(TIME, maintain_order=True)
            twice = [name for name in left.columns if f"{name}_right" in both.columns]
            yield both.with_columns(
                pl.any_horizontal(pl.col(name, f"{name}_right").fill_null(False)).alias(name)
                if both.schema[name] == pl.Boolean
                else pl.coalesce(name, f"{name}_right")
                for name in twice
            ).drop(f"{name}_right" for name in twice)

    spectrum = a if a.bands_hz else b
    return replace(
        spectrum,
        name=a.name,
        source=a.source,
        frames=frames,
        levels=tuple(dict.fromkeys(a.levels + b.levels)),
        instrument=a.instrument if a.instrument.serial else b.instrument,
        notes=[f"{a.source} and {b.source} have the same stamps, and were joined."],
        parts=(a, b),
    )


def _abreast(lefts: Frames, rights: Frames) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Pairs of frames that cover the same stretch of time."""
    streams = (lefts, rights)
    held = [next(stream) for stream in streams]
    while any(map(len, held)):
        until_us = min(frame[TIME][-1] for frame in held if len(frame))
        cuts = [int((frame[TIME] <= until_us).sum()) for frame in held]
        yield held[0][: cuts[0]], held[1][: cuts[1]]
        rests = [frame[cut:] for frame, cut in zip(held, cuts, strict=True)]
        held = [
            rest if len(rest) else next(stream, rest) for rest, stream in zip(rests, streams, strict=True)
        ]


def _sums_up(coarse: Log, fine: Log, of_one_workbook: bool) -> bool:
    """Whether one log is the meter's own summary of another."""
    if coarse is fine or fine.extent.rows < 2:
        return False
    if of_one_workbook and coarse.extent.rows == 1 and not coarse.is_dated:
        return True
    is_related = of_one_workbook or coarse.extent.rows == 1 or bool(coarse.instrument.serial)
    adds = ("LAeq" in coarse.levels and "LAeq" not in fine.levels) or (coarse.bands_hz and not fine.bands_hz)
    if (
        not is_related
        or (adds and not of_one_workbook)
        or not (coarse.is_dated and _same_meter(coarse, fine))
    ):
        return False
    x, y = coarse.extent, fine.extent
    same_span = max(abs(x.start_us - y.start_us), abs(x.end_us - y.end_us)) <= (
        x.row_us if x.rows > 1 else 2 * y.row_us
    )
    return same_span and x.row_us >= 2 * y.row_us


def _follows(a: Log, b: Log, of_one_workbook: bool) -> bool:
    if not (
        a.is_dated and _same_meter(a, b) and a.columns == b.columns and a.band_weighting == b.band_weighting
    ):
        return False
    pause_us = b.extent.start_us - a.extent.end_us
    # Sheets with a pause between them are likelier to be different points than one log.
    return pause_us > -a.extent.row_us / 2 and not (of_one_workbook and pause_us > a.extent.row_us)


def _chain(logs: list[Log]) -> Log:
    def frames() -> Frames:
        for log in logs:
            for frame in log.frames():
                yield (
                    frame if SHIFT in frame.columns else frame.with_columns(pl.lit(0, pl.Int64).alias(SHIFT))
                )

    note = f"{listed([log.source for log in logs])} follow one another, and were read as one log."
    return replace(logs[0], frames=frames, notes=[note], parts=tuple(logs))
