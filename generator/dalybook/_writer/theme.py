"""How the workbook looks: its colours, cell styles, number formats and charts.

A style is one or more words from _WORDS, such as "label strong". Where two words disagree, the later wins.
"""

import colorsys
import math
import statistics
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from dalylayout.wording import PASTED_VERDICT_FORMAT
from dalyxlsx.cells import Value

INK = "#1F2933"
QUIET = "#5B6770"
RULE = "#D5DADF"
NAVY = "#24405A"
# From Paul Tol's colour schemes, which colour-blind readers can tell apart.
SERIES = (
    "#33658A",
    "#88CCEE",
    "#DDCC77",
    "#CC6677",
    "#44AA99",
    "#882255",
    "#999933",
    "#332288",
    "#AA4499",
    "#BBBBBB",
)
# The colour of a tab, by the role of its sheet.
TABS = {
    "output": NAVY,
    "input": "#E6B422",
    "imports": "#E6B422",
    "workings": "#6FB1DE",
    "checks": "#44AA99",
    "machinery": "#C5CBD1",
    "user": "#FFFFFF",
}
FONT = {"font_name": "Calibri", "font_size": 10, "font_color": INK, "valign": "vcenter"}

MOST_INPUT_DECIMALS = 4  # of an input with thousands separators
_MOST_DIGITS = 8  # of the largest number in a block
_MOST_DECIMALS = 8
_NEGLIGIBLE = 1e-9  # smaller numbers are rounding noise, and must not set the decimals
_GOLDEN_TURN = 0.381966
_RULED = {"bottom": 4, "bottom_color": RULE}
_EDITED = {"bold": True, "bg_color": "#FFD599"}


def _thousands(decimals: int) -> dict[str, Any]:
    """Return a format with separators for large numbers, which leaves a small one typed there as it is."""
    digits = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
    # Without a part of their own, LibreOffice would show negative numbers with no sign.
    return {"num_format": f"[>=1000]{digits};[<0]\\-General;General"}


_WORDS: dict[str, dict[str, Any]] = {
    # Text and headers
    "title": {"font_size": 15, "bold": True, "font_color": NAVY},
    "heading": {"font_size": 11.5, "bold": True, "font_color": NAVY},
    "note": {"font_color": QUIET},
    "aside": {"font_color": QUIET, "indent": 1},
    "band": {"bold": True, "font_color": NAVY, "left": 2, "left_color": NAVY},
    "header": {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": NAVY,
        "text_wrap": True,
        "align": "right",
        "valign": "bottom",
        "left": 1,  # keeps wrapped headers apart
        "left_color": "#7C93A8",
    },
    "formula": {  # in words, above a header
        "font_size": 8,
        "font_color": QUIET,
        "bg_color": "#F4F6F8",
        "text_wrap": True,
        "valign": "top",
        "left": 1,
        "left_color": RULE,
    },
    "left": {"align": "left"},
    "right": {"align": "right"},
    "raised": {"valign": "top"},  # clear of a filter button
    "indented": {"align": "left", "indent": 1},
    "text": {},
    "wrapped": {"text_wrap": True},
    "free": {"locked": False},
    # The body of a table
    "label": {"align": "left", **_RULED},
    "word": {"align": "right", **_RULED},
    "strong": {"bold": True, "bg_color": "#EEF2F5"},
    "amount": {"align": "right", **_RULED},  # decimals to suit the whole block
    "step": _RULED,  # the same with one more digit
    "gain": {"align": "right", **_RULED},  # an amount, with a dash for the 0 of the comparator
    "close": _RULED,  # enough decimals to tell near values apart
    "figure": _RULED,  # decimals to suit each cell
    "general": {"align": "right", **_RULED},
    "gap": {"num_format": "0.000000", **_RULED},
    "uniform": {"num_format": "0.000000", "font_color": QUIET, **_RULED},
    "count": {"num_format": "#,##0", **_RULED},
    "index": {"num_format": "0", "font_color": QUIET, **_RULED},
    "percent": {"num_format": "0.0%", "align": "right", **_RULED},
    "signed": {},  # a percentage with its sign: see properties()
    # Links and messages
    "link": {"font_color": "#0B5CAD", "underline": 1},
    "answer": {"font_size": 13, "bold": True, "font_color": INK},
    "verdict": {"bold": True, "font_color": "#1B6B4A"},
    "warning": {"bold": True, "font_color": "#9C2B1B"},
    # Inputs
    "input": {
        "font_color": "#0033CC",
        "bg_color": "#FFF8DC",
        "border": 1,
        "border_color": RULE,
        "locked": False,
    },
    "drop-down": {"num_format": "@", "align": "left"},
    "entry": {"num_format": "@", "text_wrap": True, "locked": False, "indent": 1, **_RULED},
    "expression": {"align": "right", "text_wrap": True, "locked": False, **_RULED},
    "as": {},  # lets the next style be written "as built"
    "built": {"font_color": QUIET, "italic": True, "align": "right", **_RULED},
    "edited": _EDITED,
    "unrounded": _EDITED | {"num_format": "General;\\-General"},  # XlsxWriter would leave out a bare General
    **{f"thousands.{decimals}": _thousands(decimals) for decimals in range(MOST_INPUT_DECIMALS + 1)},
    "section": {"top": 2, "top_color": NAVY},  # the first row of a group of parameters
    "group": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY},
    "repeated": {"font_color": QUIET, "bg_color": "#EEF2F5"},
    "key": {"locked": True, "indent": 0},  # a sample in the key on Summary
    # Highlights
    "bad": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#B3261E"},
    "pasted": {"num_format": PASTED_VERDICT_FORMAT},
    "doubtful": {"bold": True, "font_color": "#6B4E00", "bg_color": "#FFE9A8"},
    "idle": {"font_color": "#8A949C", "italic": True},
    # The diagram
    "caption": {"font_size": 8, "italic": True, "font_color": QUIET, "valign": "bottom"},
    "box": {"left": 1, "right": 1, "left_color": QUIET, "right_color": QUIET, "align": "left", "indent": 1},
    "state": {"bg_color": "#F4F6F8"},
    "outcome": {"bg_color": "#DDEEF8"},
    "fatal": {"bg_color": "#F3DDE1"},
    "top": {"top": 1, "top_color": QUIET, "bold": True, "text_wrap": True, "valign": "vcenter"},
    "bottom": {"bottom": 1, "bottom_color": QUIET},
    "twig": {"bottom": 1, "bottom_color": QUIET},
    "stem": {"left": 1, "left_color": QUIET},
    "edge": {"right": 1, "right_color": QUIET},
    "line": {"bg_color": QUIET},  # in a column that is as thin as one
    "centred": {"align": "center", "valign": "vcenter", "text_wrap": False},  # it spills to both sides
}


def colour(index: int) -> str:
    """Return the colour of a series. After those of SERIES, hues are spread by the golden angle."""
    if index < len(SERIES):
        return SERIES[index]
    lightness = (0.75, 0.3, 0.55)[index % 3]  # so that neighbours differ without their hue too
    parts = colorsys.hls_to_rgb(index * _GOLDEN_TURN % 1, lightness, 0.55)
    return "#" + "".join(f"{round(255 * part):02X}" for part in parts)


def properties(style: str, number_format: str = "") -> dict[str, Any]:
    """Return XlsxWriter's format properties for a cell in this style."""
    words = style.split()
    merged = dict(FONT)
    for word in words:
        merged |= _WORDS[word]
    if "signed" in words:
        merged["num_format"] = "[>=0.0005]+0.0%;[<=-0.0005]-0.0%;0.0%"  # what rounds to 0 has no sign
    elif number_format:
        merged["num_format"] = number_format
    return merged


def highlight(style: str) -> dict[str, Any]:
    """Return the properties of a conditional format, which leaves the cell's font as it is."""
    return {name: value for word in style.split() for name, value in _WORDS[word].items()}


def number_format(values: Iterable[Value], digits: int = 3) -> str:
    """Return a format with enough decimals to show `digits` significant digits of the median value."""
    sizes = [abs(value) for value in values if isinstance(value, float | int) and abs(value) > _NEGLIGIBLE]
    if not sizes:
        return "0"
    decimals = min(
        _decimals_to_show(digits, statistics.median_high(sizes)),
        _decimals_to_show(_MOST_DIGITS, max(sizes)),
        _MOST_DECIMALS,
    )
    # Drop the decimals that are 0 in every value.
    while decimals and all(round(size, decimals - 1) == size for size in sizes):
        decimals -= 1
    if decimals == 0:
        return "#,##0"
    return "#,##0." + "0" * decimals


def format_to_tell_apart(values: Iterable[Value]) -> str:
    """Return a format that shows the gaps between values too, as between QALYs of 13.014 and 13.039."""
    numbers = sorted(value for value in values if isinstance(value, float))
    rounding = 10**-_MOST_DIGITS * max(map(abs, numbers), default=0)
    gaps = [higher - lower for lower, higher in pairwise(numbers) if higher - lower > rounding]
    return max(number_format(numbers, digits=4), number_format(gaps), key=len)


def _decimals_to_show(digits: int, size: float) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))


def chart_options(kind: str, is_large: bool) -> dict[str, dict[str, Any]]:
    """Return XlsxWriter's options for each part of a chart. Large numbers are shown without decimals."""
    font = {"name": FONT["font_name"], "size": 9, "color": INK}
    category_axis = {
        "num_font": font,
        "name_font": font | {"bold": False},
        "line": {"color": "#9AA5AE"},
        "major_gridlines": {"visible": False},
    }
    value_axis = category_axis | {
        "num_format": "#,##0" if is_large else "General",
        "major_gridlines": {"visible": True, "line": {"color": "#E4E8EB"}},
        "line": {"none": True},
    }
    is_horizontal = kind == "bar"
    return {
        "x_axis": value_axis if is_horizontal else category_axis,
        "y_axis": category_axis if is_horizontal else value_axis,
        "legend": {"position": "right" if kind == "column" else "bottom", "font": font},
        "title": {"name_font": font | {"size": 11, "bold": True, "color": NAVY}},
        "chartarea": {"border": {"color": RULE}},
    }
