"""Make report.png: three pages of the demo's report, side by side. Needs poppler's pdftoppm."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

PAGES = (1, 2, 4)  # the verdict, the plan and the spectra
DOTS_PER_INCH = 100
GAP_PIXELS = 10
COLOURS = 256  # a palette keeps the file small


def demo_pages(folder: Path) -> list[Image.Image]:
    """Run the demo and render the chosen pages of its report."""
    subprocess.run([sys.executable, "-m", "sonometer", "demo", "--out", folder], check=True)
    subprocess.run(
        ["pdftoppm", "-r", str(DOTS_PER_INCH), "-png", folder / "report.pdf", folder / "page"], check=True
    )
    return [ImageOps.expand(Image.open(folder / f"page-{page}.png"), GAP_PIXELS, "#d9dde3") for page in PAGES]


def main() -> None:
    """Write the picture beside this script."""
    with tempfile.TemporaryDirectory() as folder:
        pages = demo_pages(Path(folder))
    step = pages[0].width - GAP_PIXELS
    sheet = Image.new("RGB", (step * len(pages) + GAP_PIXELS, pages[0].height))
    for place, page in enumerate(pages):
        sheet.paste(page, (step * place, 0))
    picture = sheet.quantize(COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    picture.save(Path(__file__).with_name("report.png"), optimize=True)


if __name__ == "__main__":
    main()
