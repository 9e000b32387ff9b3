"""A point measurement: up to five minutes during which flash is left alone, so that no audio is lost."""

from sonometer_core import decibels, records

_MAX_WAIT_S = 4  # for a whole second after the flush; a node that overruns has none


class Point:
    """Follows one measurement from "waiting" through "running" to "done" or "cancelled"."""

    def __init__(self, seconds: int = 0) -> None:
        self.state = "waiting" if seconds else "idle"
        self._seconds = seconds
        self._waited_s = self._done_s = self._lost = self._flags = self._measured = 0
        self._uptime_s: int | None = None
        self._energy = 0.0

    def holds_flash(self) -> bool:
        """Whether flash must not be written now."""
        return self.state in ("waiting", "running")

    def cancel(self) -> None:
        """Give the measurement up. Its seconds stay in the log."""
        if self.holds_flash():
            self.state = "cancelled"

    def takes(self, uptime_s: int, flags: int, lost: int, level_db: float | None) -> bool:
        """Offer the second that has just ended; true if it is part of the measurement."""
        if self.state == "waiting":
            self._waited_s += 1
            if self._waited_s == 1 or (lost and self._waited_s <= _MAX_WAIT_S):
                return False  # the first began before the request
            self.state, self._uptime_s = "running", uptime_s
        if self.state != "running":
            return False
        self._done_s += 1
        self._lost += lost
        self._flags |= flags
        if level_db is not None:
            self._measured += records.LOST_PER_S - lost
            self._energy += (records.LOST_PER_S - lost) * decibels.to_energy(level_db)
        if self._done_s == self._seconds:
            self.state = "done"
        return True

    def describe(self) -> dict[str, object]:
        """How far the measurement has come."""
        return {
            "state": self.state,
            "seconds": self._seconds,
            "done_s": self._done_s,
            "uptime_s": self._uptime_s,
            "level_db": round(decibels.to_level(self._energy / self._measured), 2)
            if self._measured
            else None,
            "lost_s": self._lost / records.LOST_PER_S,
            "flags": self._flags,
        }
