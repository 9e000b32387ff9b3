"""One node's chunks put in order, with every second counted once and dated if it can be.

A second is known by its boot (number and token) and its uptime. It may be in the files twice, once from the
node's RAM and once from its flash, and a third time within a minute's summary.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sonometer.archive.catalogue import Catalogue, Chunks, Note
from sonometer.archive.columns import Ints
from sonometer_core import chunks

# Consecutive rows of one chunk: some seconds, or one summary. `at` is boot and uptime on one scale.
PIECE = np.dtype([(name, "<i8") for name in ("chunk", "row", "rows", "at", "duration_s", "epoch_s")])
Pieces = NDArray[np.void]

_UPTIME_BITS = 33


@dataclass(frozen=True)
class Span:
    """A stretch of one boot."""

    boot: int
    uptime_s: int
    duration_s: int
    epoch_s: int  # 0 where there is no date


@dataclass(frozen=True)
class Step:
    """A change of the clock, at a time by the new setting."""

    time_s: int
    step_s: int


def boot_keys(table: Chunks) -> NDArray[np.uint64]:
    """Each chunk's boot and token as one number, which sorts by boot."""
    return table["boot"].astype(np.uint64) << np.uint64(32) | table["token"]


def boot_key(stamp: chunks.Stamp) -> int:
    """The same for one stamp."""
    return stamp.boot << 32 | stamp.token


def uptimes_s(pieces: Pieces) -> Ints:
    """Where each piece begins within its boot."""
    return pieces["at"] & ((1 << _UPTIME_BITS) - 1)


class Timeline:
    """`pieces` are the rows to use, by boot and uptime; `table[pieces["chunk"]]` are their chunks."""

    def __init__(self, catalogue: Catalogue, table: Chunks, notes: Sequence[Note]) -> None:
        self.table = table
        self._boots, boot_of = np.unique(boot_keys(table), return_inverse=True)
        self._at = boot_of.astype(np.int64) << _UPTIME_BITS | table["uptime_s"]
        self._epochs_s = self._dated(notes)
        seconds = self.seconds(table["kind"] == chunks.SECONDS)
        self.held_s = int(seconds["rows"].sum())
        minutes = self._minutes(catalogue)
        # A summary cannot be split. Where only some of its seconds are here, it replaces those as well.
        minutes = minutes[covered_s(minutes, seconds) < minutes["duration_s"]]
        seconds = seconds[covered_s(seconds, minutes) == 0]
        pieces = np.concatenate([seconds, minutes])
        self.pieces: Pieces = pieces[np.argsort(pieces["at"], kind="stable")]

    def whole(self, wanted: NDArray[np.bool_]) -> Pieces:
        """The wanted chunks of seconds, each as one piece."""
        (places,) = np.nonzero(wanted)
        pieces = np.zeros(len(places), PIECE)
        pieces["chunk"], pieces["at"], pieces["epoch_s"] = places, self._at[places], self._epochs_s[places]
        pieces["rows"] = pieces["duration_s"] = self.table["rows"][places]
        return pieces

    def seconds(self, wanted: NDArray[np.bool_]) -> Pieces:
        """The seconds in the wanted chunks, in order and without repeats."""
        pieces = self.whole(wanted)
        pieces = pieces[np.lexsort((-pieces["rows"], pieces["at"]))]
        pieces["row"] = repeated = np.maximum(_ends_before(pieces) - pieces["at"], 0)
        pieces["at"] += repeated
        pieces["rows"] = pieces["duration_s"] = pieces["rows"] - repeated
        return pieces[pieces["rows"] > 0]

    def new_since(self, earlier: "Timeline") -> Pieces:
        """The pieces with seconds that an earlier timeline of the same node lacked."""
        keys = earlier._boots[earlier.pieces["at"] >> _UPTIME_BITS]
        known = earlier.pieces.copy()
        known["at"] = np.searchsorted(self._boots, keys) << _UPTIME_BITS | uptimes_s(known)
        known = known[np.isin(keys, self._boots)]
        return self.pieces[covered_s(self.pieces, known) < self.pieces["duration_s"]]

    def summaries(self, pieces: Pieces) -> Pieces:
        """Those of some pieces that are summaries."""
        return pieces[self.table["kind"][pieces["chunk"]] == chunks.MINUTES]

    def spans(self, pieces: Pieces) -> list[Span]:
        """Pieces in order, joined where one follows on from another."""
        (firsts,) = np.nonzero(pieces["at"] != _ends_before(pieces))
        durations_s = np.add.reduceat(pieces["duration_s"], firsts) if len(firsts) else firsts
        return self._as_spans(pieces[firsts], 0, durations_s)

    def missing(self) -> list[Span]:
        """What the log once held and these files do not.

        Within a boot the uptimes show it. The end of a boot, and whole boots, show as a jump in the index,
        and are given with no date before the boot that follows.
        """
        pieces, uptimes = self.pieces, uptimes_s(self.pieces)
        gaps_s = np.minimum(pieces["at"] - _ends_before(pieces), uptimes - 1)
        spans = self._as_spans(pieces[gaps_s > 0], -gaps_s[gaps_s > 0], gaps_s[gaps_s > 0])
        table = self.table[pieces["chunk"]]
        boot_index = table["index"].astype(np.int64) - table["uptime_s"] + 1
        reached = np.maximum.accumulate(np.append(0, boot_index + uptimes - 1 + pieces["duration_s"]))[:-1]
        starts_boot = np.diff(pieces["at"] >> _UPTIME_BITS, prepend=-1) > 0
        for place in np.flatnonzero(starts_boot & (boot_index > reached)):
            spans.append(Span(int(table["boot"][place]), 0, int(boot_index[place] - reached[place]), 0))
        return sorted(spans, key=lambda span: (span.boot, span.uptime_s))

    def steps(self) -> list[Step]:
        """The changes of a clock that was already set.

        Between boots only a step back shows, and only as far as it outweighs the time that the node was off.
        It counts where times occur twice: a wiped node numbers its boots anew, so their order proves nothing.
        """
        pieces = self.pieces[self.pieces["epoch_s"] > 0]
        boots = pieces["at"] >> _UPTIME_BITS
        starts_s = pieces["epoch_s"] + uptimes_s(pieces)
        ends_s = starts_s + pieces["duration_s"]
        overlaps_s = np.minimum(starts_s[1:] - ends_s[:-1], 0)
        steps_s = np.where(np.diff(boots), overlaps_s, np.diff(pieces["epoch_s"]))
        for first in np.flatnonzero((np.diff(boots) > 0) & (steps_s < 0)) + 1:
            last = np.searchsorted(boots, boots[first], side="right") - 1
            if not np.any((starts_s[:first] < ends_s[last]) & (ends_s[:first] > starts_s[first])):
                steps_s[first - 1] = 0
        stepped = np.flatnonzero(steps_s)
        return [Step(int(starts_s[place + 1]), int(steps_s[place])) for place in stepped]

    def _as_spans(self, firsts: Pieces, shifts_s: Ints | int, durations_s: Ints) -> list[Span]:
        boots = self.table["boot"][firsts["chunk"]]
        columns = (boots, uptimes_s(firsts) + shifts_s, durations_s, firsts["epoch_s"])
        return [Span(*span) for span in zip(*(column.tolist() for column in columns), strict=True)]

    def _dated(self, notes: Sequence[Note]) -> Ints:
        """Each chunk's epoch. One written while the clock was unset takes the first that its own boot had."""
        epochs_s = self.table["epoch_s"].astype(np.int64)
        boot_of = self._at >> _UPTIME_BITS
        (dated,) = np.nonzero(epochs_s)
        dated = dated[np.argsort(self._at[dated])]
        firsts = dated[np.unique(boot_of[dated], return_index=True)[1]]
        anchors = [chunks.Stamp(*stamp) for stamp in self.table[list(chunks.Stamp._fields)][firsts].tolist()]
        anchors += [note.stamp for note in notes if note.stamp.epoch_s]
        anchors.sort(key=lambda stamp: -stamp.uptime_s)
        earliest = {boot_key(stamp): stamp.epoch_s for stamp in anchors}
        by_boot = np.array([earliest.get(key, 0) for key in self._boots.tolist()], np.int64)
        return np.where(epochs_s > 0, epochs_s, by_boot[boot_of])

    def _minutes(self, catalogue: Catalogue) -> Pieces:
        (places,) = np.nonzero(self.table["kind"] == chunks.MINUTES)
        counts = self.table["rows"][places].astype(np.int64)
        pieces = np.zeros(counts.sum(), PIECE)
        pieces["chunk"] = chunk = np.repeat(places, counts)
        first = np.repeat(counts.cumsum() - counts, counts)
        pieces["row"], pieces["rows"] = np.arange(len(pieces)) - first, 1
        where = self.table[["file", "offset"]][places].tolist()
        pieces["duration_s"] = [seconds for place in where for seconds in catalogue.durations_s[place]]
        before_s = pieces["duration_s"].cumsum() - pieces["duration_s"]
        pieces["at"], pieces["epoch_s"] = self._at[chunk] + before_s - before_s[first], self._epochs_s[chunk]
        pieces = pieces[np.argsort(pieces["at"], kind="stable")]
        return pieces[pieces["at"] >= _ends_before(pieces)]


def _ends_before(pieces: Pieces) -> Ints:
    """For pieces in order, how far the earlier ones reach."""
    return np.maximum.accumulate(np.append(-1, pieces["at"] + pieces["duration_s"]))[:-1]


def covered_s(pieces: Pieces, cover: Pieces) -> Ints:
    """How many of each piece's seconds are also in `cover`, whose pieces are in order and apart."""
    if not len(cover):
        return np.zeros(len(pieces), np.int64)
    totals_s = cover["duration_s"].cumsum() - cover["duration_s"]

    def before(at: Ints) -> Ints:
        last = np.maximum(np.searchsorted(cover["at"], at, side="right") - 1, 0)
        return totals_s[last] + np.clip(at - cover["at"][last], 0, cover["duration_s"][last])

    return before(pieces["at"] + pieces["duration_s"]) - before(pieces["at"])
