"""Turns a document's figure into a picture file: PNG at 300 dpi, or SVG."""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib
import matplotlib.figure
import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from dalybook._report.document import TEXT_WIDTH, Figure, printable
from dalybook._results.painting import STYLE

ROUND_CORNERS = "round,pad=0,rounding_size=0.2"  # of a box that stands for the cohort, in centimetres
_DPI = 300
_CM_PER_INCH = 2.54
_LEGEND_MARGIN, _TALLEST = 0.8, 8.5  # in inches
_FONT = "DejaVu Sans"  # comes with matplotlib, so it is the same on every computer
_FOR_PRINT: dict[str, Any] = {"font.size": 8, "svg.fonttype": "none"}


def wrapped(text: str, width: int, most_lines: int = 3) -> str:
    """Return a label in lines of about `width` letters, cut short if it has too many."""
    if any(unicodedata.east_asian_width(letter) == "W" for letter in text):
        width = int(width * 0.6)
    return textwrap.fill(printable(text), width, max_lines=most_lines, placeholder="…")


def svg(figure: Figure) -> bytes:
    """Return a vector picture whose labels are text, which the browser sets in its own fonts."""
    with _styled():
        picture = _saved(_drawn(figure), "svg", {"Date": None, "Creator": None})
    picture = picture.replace(f"'{_FONT}'".encode(), f"'{_FONT}', sans-serif".encode())
    return printable(picture.decode()).encode()


def png(figure: Figure) -> tuple[bytes, bool]:
    """Return the picture, and whether this computer's fonts have all the letters of its labels."""
    with _styled():
        drawn = _drawn(figure)
        letters = {
            letter for text in drawn.findobj(Text) for letter in text.get_text() if not letter.isspace()
        }
        families, is_complete = _fonts_for(letters)
        if families != [_FONT]:
            matplotlib.rcParams["font.family"] = families
            drawn = _drawn(figure)
        return _saved(drawn, "png", {"Software": None}), is_complete


@contextmanager
def _styled() -> Iterator[None]:
    """Set aside the user's own matplotlib settings, so that the same model gives the same picture."""
    style = STYLE | _FOR_PRINT | {"font.family": [_FONT]}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of missing letters, which `png` reports itself
        yield


def _drawn(figure: Figure) -> matplotlib.figure.Figure:
    drawn = matplotlib.figure.Figure(
        (TEXT_WIDTH / _CM_PER_INCH, figure.height / _CM_PER_INCH), layout="constrained"
    )
    axes = drawn.subplots()
    figure.draw(axes)
    if axes.axison:
        _fit_to_page(drawn, axes)
    return drawn


def _fit_to_page(drawn: matplotlib.figure.Figure, axes: Axes) -> None:
    """Drop a chart's title, as it has a caption, wrap long labels, and make room for a tall legend."""
    axes.set_title("")
    for axis, width in ((axes.xaxis, 24), (axes.yaxis, 52)):
        axis.label.set_text(wrapped(axis.label.get_text(), 80 if axis is axes.xaxis else 45))
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter("{x:,.10g}")
        elif (shorter := [wrapped(label, width, 2) for label in labels]) != labels:
            axis.set_ticks(axis.get_ticklocs(), shorter)
    if legend := axes.get_legend():
        for text in legend.get_texts():
            text.set_text(wrapped(text.get_text(), 28))
        needed = legend.get_window_extent().height / drawn.dpi + _LEGEND_MARGIN
        drawn.set_figheight(min(max(drawn.get_figheight(), needed), _TALLEST))


def _saved(drawn: matplotlib.figure.Figure, format: str, metadata: dict[str, None]) -> bytes:
    buffer = io.BytesIO()
    drawn.savefig(buffer, format=format, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()


def _fonts_for(letters: set[str]) -> tuple[list[str], bool]:
    """Return our font and any installed ones that these letters need, and whether those cover them all."""
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight in (400, "normal")}
    # A last-resort font has a box for every letter.
    others = sorted(
        name for name in installed if not name.replace(" ", "").lstrip(".").startswith("LastResort")
    )
    families = []
    for family in (_FONT, *others):
        with suppress(OSError, RuntimeError, ValueError):  # a font that cannot be read
            path = font_manager.findfont(
                font_manager.FontProperties(family=[family]), fallback_to_default=False
            )
            font = FT2Font(path)
            covered = {letter for letter in letters if font.get_char_index(ord(letter))}
            if covered or family == _FONT:
                families.append(family)
            letters = letters - covered
        if not letters:
            break
    return families, not letters
