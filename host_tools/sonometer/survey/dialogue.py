"""Talking to the person who holds the node, on stderr; or, without prompts, only telling what happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import RenderableType
from rich.live import Live
from rich.text import Text

from sonometer.cli import _output
from sonometer.errors import InputError
from sonometer.readers.text import fold, printable

_T = TypeVar("_T")

_ANSWERS = {"y": True, "yes": True, "s": True, "sim": True, "n": False, "no": False, "nao": False}


class Dialogue:
    """Without `prompts`, each question gets its default unasked."""

    def __init__(self, *, prompts: bool) -> None:
        self.prompts = prompts
        self._console = _output.console(stderr=True)

    def heading(self, text: str) -> None:
        """Begin a step."""
        self._console.print()
        self.say(text, "bold")

    def say(self, text: str, style: str = "") -> None:
        """Tell something."""
        self._console.print(Text(printable(text, 1000), style), soft_wrap=True)

    def warn(self, text: str) -> None:
        """Tell something that may spoil the result."""
        self.say(text, "yellow")

    def ask(self, question: str, read: Callable[[str], _T], default: str = "") -> _T:
        """Ask until `read` takes the answer without an InputError."""
        if not self.prompts:
            return read(default)
        while True:
            answer = self._input(f"{question} [{default}] " if default else f"{question} ")
            try:
                return read(answer or default)
            except InputError as error:
                self.warn(f"{error.cause} {error.remedy}")

    def confirm(self, question: str, default: bool) -> bool:
        """Ask for a yes or a no."""
        return self.ask(f"{question} (y/n)", _yes_or_no, "y" if default else "n")

    def ready(self, instruction: str) -> None:
        """Ask for something to be done, and wait for Enter if there are prompts."""
        if self.prompts:
            self._input(f"{instruction}, then press Enter. ")
        else:
            self.say(f"{instruction}.")

    def sound_is_next(self, name: str) -> None:
        """Hear what the node is about to listen to: "calibrator", "room", or a point by its name.

        A person needs only the instruction. Whoever drives a virtual node changes its sound here.
        """

    @contextmanager
    def live(self) -> Iterator[Callable[[RenderableType], None]]:
        """Give a function that redraws one line, which vanishes afterwards. A log file gets none of it."""
        if not self._console.is_terminal:
            yield lambda _: None
            return
        with Live(console=self._console, transient=True, auto_refresh=False) as line:
            yield lambda content: line.update(content, refresh=True)

    def _input(self, prompt: str) -> str:
        self._console.print(Text(prompt), end="", soft_wrap=True)
        try:
            return input().strip()
        except EOFError:
            raise KeyboardInterrupt from None  # Ctrl-D stops as Ctrl-C does
        except UnicodeDecodeError:
            self.warn("The terminal sent bytes that are not text in its encoding. Type that again.")
            return self._input(prompt)


def _yes_or_no(answer: str) -> bool:
    if fold(answer) not in _ANSWERS:
        raise InputError("That is neither yes nor no.", "Type y or n.")
    return _ANSWERS[fold(answer)]
