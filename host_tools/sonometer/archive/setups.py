"""Tracing each record to the microphone, calibration and noise floor that were in force."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from sonometer.archive import fields
from sonometer.archive.catalogue import Chunks, Note
from sonometer.archive.fields import Fields
from sonometer.series import Bandwidth, Calibration, Instrument
from sonometer_core import bands, chunks

_KEY = ["setup", "boot", "token"]


class Setups:
    """The distinct instruments behind some chunks. `numbers` has each chunk's place among `instruments`."""

    def __init__(
        self, node_id: str, notes: Sequence[Note], table: Chunks, bandwidth: Bandwidth | None
    ) -> None:
        described = {tuple(note.stamp[:3]): note.content for note in notes if note.kind == chunks.SETUP}
        changes = np.append(True, table[_KEY][1:] != table[_KEY][:-1])[: len(table)]
        self.contents: list[Fields] = [described.get(key, {}) for key in table[_KEY][changes].tolist()]
        self._run_of = changes.cumsum() - 1
        self.instruments: list[Instrument] = []
        numbers = []
        for content in self.contents:
            made = instrument(node_id, content, bandwidth)
            if made not in self.instruments:
                self.instruments.append(made)
            numbers.append(self.instruments.index(made))
        self.numbers: NDArray[np.uint16] = np.array(numbers, np.uint16)[self._run_of]

    def content_of(self, place: int) -> Fields:
        """The set-up note of the chunk at this place."""
        return self.contents[self._run_of[place]]


def instrument(node_id: str, content: Fields, bandwidth: Bandwidth | None) -> Instrument:
    """What a set-up note says of the instrument."""
    floor = fields.floor(content.get("floor"))
    return Instrument(
        make="sonometer",
        model=fields.text(content.get("board")),
        serial=node_id,
        is_node=True,
        microphone=fields.text(content.get("microphone")),
        calibration=_calibration(content),
        sensitivity_tolerance_db=fields.number(content.get("sensitivity_tolerance_db")),
        floor_db=floor.level_db if floor else fields.number(content.get("typical_floor_db")),
        floor_bands_db=_floor_in(floor.bands_db, bandwidth) if floor else {},
        floor_is_measured=floor is not None,
    )


def calibrations(notes: Sequence[Note]) -> tuple[Calibration, ...]:
    """Every adjustment and check, oldest first. Set-ups repeat the one in force, which outlives its event."""
    in_order = sorted(notes, key=lambda note: (note.stamp.boot, note.stamp.uptime_s))
    found = dict.fromkeys(filter(None, (_calibration(note.content) for note in in_order)))
    return tuple(sorted(found, key=lambda entry: entry.time or datetime.min.replace(tzinfo=UTC)))


def _calibration(content: Fields) -> Calibration | None:
    return fields.calibration(content.get("calibration"))


def _floor_in(measured_db: Mapping[float, float], bandwidth: Bandwidth | None) -> dict[float, float]:
    """A floor in the bands of the series. Octaves say nothing about thirds."""
    measured_in = "octave" if set(measured_db) <= set(bands.OCTAVES_HZ) else "third"
    if measured_in == bandwidth:
        return dict(measured_db)
    return bands.octaves_from_thirds(measured_db) if bandwidth == "octave" else {}
