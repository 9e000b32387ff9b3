"""How fast simulated time may run."""

import math
import time
from typing import Literal

Speed = float | Literal["max", "host"]

_HEAD_START_US = 900_000  # under a second, so that a host which keeps asking sees every record


class Pace:
    """Holds the chip to a line of simulated against real time, and lets it run ahead where that is allowed.

    A number is a multiple of real time. "max" is flat out. "host" is real time, except that whatever the host
    sends lets the chip run a little way ahead at full speed. An idle chip never races: that would only burn
    CPU.
    """

    def __init__(self, speed: Speed) -> None:
        self._began = time.monotonic()
        self._offset_us = 0.0
        self._target_us = self._granted_us = 0
        self._rate = 1.0
        self.set_speed(speed, 0)

    def set_speed(self, speed: Speed, now_us: int) -> None:
        """Go on from the present at another speed."""
        self.speed: Speed = "max" if speed == math.inf else speed
        if self.speed not in ("max", "host") and not (isinstance(speed, int | float) and speed > 0):
            raise ValueError('a speed is a positive number, "max" or "host"')
        self._rate = 1.0 if isinstance(self.speed, str) else self.speed
        self._offset_us += now_us - self._allowed_us()

    def skip(self, now_us: int, duration_us: int) -> None:
        """Run a stretch at full speed.

        At a fixed speed it is extra, so that the node's clock gains just that.
        """
        self._target_us = now_us + duration_us
        if not isinstance(self.speed, str):
            self._offset_us += duration_us

    def host_spoke(self, now_us: int) -> None:
        """The host has sent something."""
        if self.speed == "host":
            self._granted_us = now_us + _HEAD_START_US

    def early_us(self, now_us: int, idle_us: int) -> float:
        """How much simulated time is lacking before the chip may go on, or finish idling."""
        rushing = not idle_us and (self.speed == "max" or now_us < self._granted_us)
        early_us = now_us + idle_us - self._allowed_us()
        if rushing or now_us < self._target_us:
            self._offset_us += max(0, early_us)
            return 0
        return max(0, early_us)

    def real_s(self, duration_us: float) -> float:
        """How long a stretch of simulated time takes."""
        return duration_us / 1e6 / self._rate

    def _allowed_us(self) -> float:
        return self._offset_us + (time.monotonic() - self._began) * 1e6 * self._rate
