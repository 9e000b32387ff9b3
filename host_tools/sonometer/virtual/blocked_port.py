"""A serial port that cannot be opened. A socket cannot be busy or forbidden, so this is a pseudo-terminal."""

import os
import sys

from sonometer.errors import InputError


class BlockedPort:
    """Locked as another serial program would lock it, or without any permissions, which root ignores."""

    def __init__(self, forbidden: bool) -> None:
        if sys.platform == "win32":
            raise InputError(
                "A busy or forbidden port cannot be simulated on Windows.", "Choose another fault."
            )
        import fcntl

        self._ends = os.openpty()
        self.path = os.ttyname(self._ends[1])
        if forbidden:
            os.chmod(self.path, 0)
        else:
            fcntl.flock(self._ends[1], fcntl.LOCK_EX)

    def close(self) -> None:
        """Remove the port."""
        for end in self._ends:
            os.close(end)
