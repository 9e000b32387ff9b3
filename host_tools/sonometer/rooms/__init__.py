"""Rooms by ABNT NBR 10152: the room file, and its evaluation."""

from sonometer.rooms.evaluation import evaluate_room
from sonometer.rooms.loading import load_room
from sonometer.rooms.results import (
    Evaluation,
    Finding,
    Floor,
    History,
    InstrumentUsed,
    Levels,
    PointResult,
    Span,
    Specific,
    Tone,
    Uncertainty,
)
from sonometer.rooms.room import (
    Author,
    Correction,
    Device,
    Exclusion,
    FieldCalibration,
    Meter,
    Point,
    Residual,
    Room,
    Weather,
)
from sonometer.rooms.saving import save_room, write_starter
from sonometer.rooms.uses import find_uses, resolve_use

__all__ = [
    "Author",
    "Correction",
    "Device",
    "Evaluation",
    "Exclusion",
    "FieldCalibration",
    "Finding",
    "Floor",
    "History",
    "InstrumentUsed",
    "Levels",
    "Meter",
    "Point",
    "PointResult",
    "Residual",
    "Room",
    "Span",
    "Specific",
    "Tone",
    "Uncertainty",
    "Weather",
    "evaluate_room",
    "find_uses",
    "load_room",
    "resolve_use",
    "save_room",
    "write_starter",
]
