"""The style of every figure, and a figure as a file or as SVG for a page."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...output.files import MARK, PathLike, check_writable, draft_of
from ...problems import InputError
from .fonts import give_fonts

ENDINGS = (".pdf", ".png", ".svg")
COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#6a3d9a",
    "#555555",
    "#8c564b",
    "#999933",
    "#000000",
]
ALARM = "#c1121f"
"""For what is late or unserved."""
_STYLE: Any = {
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "pathform",
    "text.parse_math": False,  # a name with dollar signs stays text
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def figure(width: float, height: float, shares: Sequence[float] = (1,)) -> Iterator[Any]:
    """The axes of a new figure, in the report's style; with several `shares` of its width, those of each.

    Save it inside the block.
    """
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width, height), layout="constrained").subplots(1, len(shares), width_ratios=shares)


def check_figure_path(path: PathLike) -> None:
    target = Path(path)
    if target.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: a plot's name must end in .pdf, .png or .svg")
    is_our_pdf = target.is_file() and f"/Creator ({MARK})".encode() in target.read_bytes()  # this stands near its end
    check_writable(path, "%PDF" if is_our_pdf else f"(\x89PNG|<.xml).*{MARK}")


def save_figure(axes: Any, path: PathLike, dpi: int = 130) -> str:
    """In the format that the name says, and without a date, so that the same figure gives the same file.

    Returns the letters that could not be drawn. SVG leaves that to the fonts of whoever views it.
    """
    check_figure_path(path)
    missing = give_fonts(axes.figure)
    marks = {".png": {"Software": MARK}, ".svg": {"Creator": MARK, "Date": None}}
    metadata = marks.get(Path(path).suffix.lower(), {"Creator": MARK, "CreationDate": None})
    drawn = io.BytesIO()  # on a full disk, matplotlib's own writing of a PDF fails with an AttributeError
    axes.figure.savefig(drawn, format=Path(path).suffix[1:].lower(), dpi=dpi, metadata=metadata)
    with draft_of(path) as draft:
        draft.write_bytes(drawn.getvalue())
    return "" if Path(path).suffix.lower() == ".svg" else missing


def svg(axes: Any) -> str:
    """The figure as an element for an HTML page."""
    text = io.StringIO()
    give_fonts(axes.figure)
    axes.figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", text.getvalue()[text.getvalue().index("<svg") :], count=2)
