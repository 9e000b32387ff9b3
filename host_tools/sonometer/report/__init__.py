"""The report of ABNT NBR 10152 §11 as a PDF, and the figures in it."""

from pathlib import Path
from typing import TYPE_CHECKING

from sonometer import atomic
from sonometer.errors import InputError

if TYPE_CHECKING:
    from sonometer.rooms.results import Evaluation

__all__ = ["LANGUAGES", "check_report_request", "write_report"]

LANGUAGES = ("pt", "en")


def check_report_request(path: Path, language: str) -> None:
    """Refuse a report that could not be written, before any time is spent on measuring for it."""
    if language not in LANGUAGES:
        raise InputError(f"There is no report in the language {language!r}.", "Choose pt or en.")
    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise InputError(f"{path} is not a name for a PDF file.", "Give a file name that ends in .pdf.")


def write_report(evaluation: "Evaluation", path: Path, language: str = "pt") -> list[str]:
    """Write the report in Brazilian Portuguese ("pt") or English ("en").

    Returns notes for whoever will sign it: required items that are missing, and characters that no font has.
    """
    from sonometer.readers.text import printable
    from sonometer.report.compose import compose
    from sonometer.report.typeset import typeset

    path = Path(path)
    check_report_request(path, language)
    document, incomplete = compose(evaluation, language)
    pdf, undrawn = typeset(document)
    atomic.write_bytes(path, pdf)
    notes = []
    if incomplete:
        notes.append(f"The report marks these items of §11 as incomplete: {incomplete}.")
    if undrawn:
        some = printable(" ".join(sorted(undrawn)), 20)
        notes.append(
            f"No font on this computer has {some}, so the report shows a box for each. "
            "Install a font for that script and write the report again."
        )
    return notes
