"""How the workbook looks. A style is one or more of these words; later words win."""

import math
import statistics
from collections.abc import Iterable
from typing import Any

from dalymodel.xlsx.cells import Value

INK, QUIET, RULE, NAVY = "#1F2933", "#5B6770", "#D5DADF", "#24405A"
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
TABS = {"output": NAVY, "input": "#E6B422", "workings": "#9AA5AE", "checks": "#44AA99", "user": "#FFFFFF"}
FONT = {"font_name": "Calibri", "font_size": 10, "font_color": INK, "valign": "vcenter"}

_MOST_DIGITS = 8  # of the largest number in a block
_RULED = {"bottom": 4, "bottom_color": RULE}
_WORDS: dict[str, dict[str, Any]] = {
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
    "left": {"align": "left"},
    "indented": {"align": "left", "indent": 1},
    "text": {},
    "free": {"locked": False},
    "date": {"num_format": "yyyy-mm-dd"},
    "label": {"align": "left", **_RULED},
    "word": {"align": "right", **_RULED},
    "strong": {"bold": True, "bg_color": "#EEF2F5"},
    "amount": {"align": "right", **_RULED},  # decimals to suit the whole block
    "step": _RULED,  # the same with one more digit
    "figure": _RULED,  # decimals to suit each cell
    "general": {"align": "right", **_RULED},
    "gap": {"num_format": "0.000000", **_RULED},
    "uniform": {"num_format": "0.000000", "font_color": QUIET, **_RULED},
    "count": {"num_format": "#,##0", **_RULED},
    "index": {"num_format": "0", "font_color": QUIET, **_RULED},
    "percent": {"num_format": "0.0%", "align": "right", **_RULED},
    "signed": {},
    "link": {"font_color": "#0B5CAD", "underline": 1},
    "verdict": {"bold": True, "font_color": "#1B6B4A"},
    "warning": {"bold": True, "font_color": "#9C2B1B"},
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
    "as": {},
    "built": {"font_color": QUIET, "italic": True, "align": "right", **_RULED},
    "edited": {"bold": True, "bg_color": "#FFD599"},
    "key": {"locked": True, "indent": 0},
    "bad": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#B3261E"},
    "doubtful": {"bold": True, "font_color": "#6B4E00", "bg_color": "#FFE9A8"},
    "caption": {"font_size": 8, "italic": True, "font_color": QUIET, "valign": "bottom"},
    "box": {"left": 1, "right": 1, "left_color": QUIET, "right_color": QUIET, "align": "left", "indent": 1},
    "state": {"bg_color": "#F4F6F8"},
    "outcome": {"bg_color": "#DDEEF8"},
    "fatal": {"bg_color": "#F3DDE1"},
    "top": {"top": 1, "top_color": QUIET, "bold": True, "text_wrap": True, "valign": "vcenter"},
    "bottom": {"bottom": 1, "bottom_color": QUIET},
    "twig": {"bottom": 1, "bottom_color": QUIET},
    "stem": {"left": 1, "left_color": QUIET},
}


def properties(style: str, number_format: str = "") -> dict[str, Any]:
    found = dict(FONT)
    for word in style.split():
        found |= _WORDS[word]
    if "signed" in style:
        number_format = "+0.0%;-0.0%;0.0%"
    return found | ({"num_format": number_format} if number_format else {})


def highlight(style: str) -> dict[str, Any]:
    return _WORDS[style]


def number_format(values: Iterable[Value], digits: int = 3) -> str:
    """Enough decimals to show so many digits of a typical value."""
    sizes = [abs(value) for value in values if isinstance(value, float | int) and abs(value) > 1e-12]
    if not sizes:
        return "0"
    decimals = min(8, max(0, digits - 1 - math.floor(math.log10(statistics.median_high(sizes)))))
    decimals = min(decimals, max(0, _MOST_DIGITS - 1 - math.floor(math.log10(max(sizes)))))
    while decimals and all(round(size, decimals - 1) == size for size in sizes):
        decimals -= 1
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def chart_options(kind: str, is_large: bool) -> dict[str, dict[str, Any]]:
    text = {"name": FONT["font_name"], "size": 9, "color": INK}
    axis = {
        "num_font": text,
        "name_font": text | {"bold": False},
        "line": {"color": "#9AA5AE"},
        "major_gridlines": {"visible": False},
    }
    values = axis | {
        "num_format": "#,##0" if is_large else "General",
        "major_gridlines": {"visible": True, "line": {"color": "#E4E8EB"}},
        "line": {"none": True},
    }
    return {
        "x_axis": values if kind == "bar" else axis,
        "y_axis": axis if kind == "bar" else values,
        "legend": {"position": "bottom" if kind != "column" else "right", "font": text},
        "title": {"name_font": text | {"size": 11, "bold": True, "color": NAVY}},
        "chartarea": {"border": {"color": RULE}},
    }
