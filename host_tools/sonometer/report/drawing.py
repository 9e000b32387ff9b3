"""The house style of every figure, and its way into a page as SVG."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from sonometer.report import formats

INK = "#1c2430"
MUTED = "#66707d"
RULE = "#c9ced6"
BLUE = "#1f4e79"
PALE_BLUE = "#9dbad6"
RED = "#a8281e"
AMBER = "#b06f00"
GREEN = "#216b45"

_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a dollar sign is a dollar sign
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.3,
    "legend.borderaxespad": 0.2,
    "legend.borderpad": 0,
    "svg.fonttype": "none",
    "svg.hashsalt": "sonometer",  # the same figure gives the same bytes
}


@contextmanager
def figure_style(font: str = "DejaVu Sans") -> Iterator[None]:
    """Draw and save inside this block, so that the user's own matplotlib settings change nothing."""
    with style.context(["default", _STYLE, {"font.family": font}]):
        yield


def svg(figure: Figure) -> str:
    """A figure as one `<svg>` element whose text is still text."""
    file = io.StringIO()
    figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = file.getvalue()
    return text[text.index("<svg") :]


def localise(axis: Axis, language: str) -> None:
    """Write an axis's numbers with the language's decimal mark."""
    axis.set_major_formatter(lambda value, _: formats.plain(value, language))


def legend(axes: Axes) -> None:
    """Put the key in one row above the axes, where it hides nothing, if anything has a label."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    if unique:
        axes.legend(unique.values(), unique, loc="lower right", bbox_to_anchor=(1, 1.01), ncols=len(unique))
