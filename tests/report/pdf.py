"""Reading a PDF back with poppler, which shares no code with what wrote it."""

import re
import shutil
import subprocess

from tests.support import require


def _pdftotext(path, option):
    program = require(shutil.which("pdftotext"), "poppler's pdftotext")
    return subprocess.run(
        [program, option, path, "-"], check=True, capture_output=True, encoding="utf-8"
    ).stdout


def pages(path):
    """Each page's text in the order it was set, on one line, without spaces of no width."""
    text = _pdftotext(path, "-raw").replace("\u200b", "")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def squeezed(text):
    """Text without any space, as an index or a line break may add some."""
    return "".join(text.split())


def words_outside_margins(path, margin_mm=21):
    left_pt, right_pt = margin_mm * 72 / 25.4, (210 - margin_mm) * 72 / 25.4
    boxes = re.findall(
        r'<word xMin="([-\d.]+)" \S+ xMax="([-\d.]+)" \S+>(.*?)</word>', _pdftotext(path, "-bbox")
    )
    assert boxes
    return [word for low, high, word in boxes if float(low) < left_pt or float(high) > right_pt]
