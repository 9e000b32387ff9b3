"""Finding MicroPython's unix port, which has viper, littlefs and the raw REPL."""

import importlib.util
import os
import shutil
import sys

from sonometer.errors import InputError

SETTING = "SONOMETER_MICROPYTHON"


def micropython_command() -> list[str] | None:
    """The command that starts MicroPython, or None on a machine that has none."""
    if named := os.environ.get(SETTING):
        binary = shutil.which(named)
        if binary is None:
            raise InputError(
                f"{SETTING} names {named}, which is not a program.",
                "Set it to a build of MicroPython's unix port, or unset it.",
            )
        return [binary]
    if importlib.util.find_spec("micropython_unix") is None:
        return None
    return [sys.executable, "-P", "-c", "import sys, micropython_unix; sys.exit(micropython_unix.main())"]
