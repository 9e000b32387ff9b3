"""Taking the residual (background) sound out of a total, as in ABNT NBR 10152 §9.3."""

from sonometer_core import decibels

UNRELIABLE = "unreliable"
CORRECTED = "corrected"
NEGLIGIBLE = "negligible"

RELIABLE_FROM_DB = 3
NEGLIGIBLE_OVER_DB = 10


class Subtraction:
    """The level of a source alone, and how far it can be trusted.

    `kind` is UNRELIABLE under 3 dB apart, CORRECTED from 3 to 10 dB and NEGLIGIBLE over 10 dB.
    An unreliable result has no `level_db` and no `correction_db`. Its `upper_bound_db` is what the source
    would be with the residual a full 3 dB under the total; otherwise the bound is the level itself.
    """

    def __init__(self, total_db: float, residual_db: float) -> None:
        self.total_db = total_db
        self.residual_db = residual_db
        self.difference_db = total_db - residual_db
        apart = decibels.tenths(self.difference_db)
        self.level_db: float | None = None
        self.correction_db: float | None = None
        if apart < 10 * RELIABLE_FROM_DB:
            self.kind = UNRELIABLE
            self.upper_bound_db = decibels.remove(total_db, total_db - RELIABLE_FROM_DB)
        else:
            self.kind = NEGLIGIBLE if apart > 10 * NEGLIGIBLE_OVER_DB else CORRECTED
            self.level_db = self.upper_bound_db = decibels.remove(total_db, residual_db)
            self.correction_db = total_db - self.level_db


def subtract(total_db: float, residual_db: float) -> Subtraction:
    """A source's own level, from the total with it running and the residual without it."""
    return Subtraction(total_db, residual_db)
