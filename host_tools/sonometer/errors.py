"""The failures that a user is told about, each with its cause and its remedy."""


class SonometerError(Exception):
    """A failure that the command line prints without a traceback."""

    exit_code = 1

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}\n{self.remedy}"


class InputError(SonometerError):
    """An argument or a file is wrong, or is ambiguous."""

    exit_code = 2


class DeviceError(SonometerError):
    """A node, a port or a program that stands in for one failed."""
