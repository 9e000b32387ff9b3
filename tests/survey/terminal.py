"""A real terminal to type into."""

import os
import re
import select
import subprocess
import sys
import time

import pytest

pty = pytest.importorskip("pty", reason="needs a POSIX terminal")

_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_PATIENCE_S = 200

# Makes the terminal the command's own, so that a typed Ctrl-C becomes a signal.
_LAUNCH = """
import fcntl, signal, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
signal.signal(signal.SIGINT, signal.default_int_handler)
from sonometer.cli import main
main()
"""


class Terminal:
    """Runs one sonometer command on a pseudo-terminal."""

    def __init__(self, folder, *arguments):
        self._fd, theirs = pty.openpty()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "120", "PYTHONUTF8": "1", "TZ": "BRT3"},
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
        )
        os.close(theirs)
        self._received, self._seen = b"", 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        os.close(self._fd)

    @property
    def screen(self):
        """All that was ever shown."""
        return _ESCAPES.sub("", self._received.decode(errors="ignore"))

    def expect(self, pattern):
        deadline = time.monotonic() + _PATIENCE_S
        while not (found := re.compile(pattern).search(self.screen, self._seen)):
            assert self._read(deadline), f"{pattern!r} never came:\n{self.screen[-2000:]}"
        self._seen = found.end()
        return found

    def answer(self, question, text=""):
        self.expect(question)
        self.type(text + "\n")

    def type(self, keys):
        os.write(self._fd, keys.encode())

    def exit_code(self):
        deadline = time.monotonic() + _PATIENCE_S
        while self._read(deadline):
            pass
        return self._process.wait(_PATIENCE_S)

    def _read(self, deadline):
        if not select.select([self._fd], [], [], max(0, deadline - time.monotonic()))[0]:
            return False
        try:
            data = os.read(self._fd, 65536)
        except OSError:  # how Linux says that the command has closed its terminal
            return False
        self._received += data
        return bool(data)
