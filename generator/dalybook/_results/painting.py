"""What the charts have in common, whether they are saved as files or set in a report."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dalybase import limits
from dalybook._writer.theme import INK, colour
from dalycheck.reference.results import ModelResults

Painter = Callable[[Axes, ModelResults], None]

MOST_BARS = 15  # of a tornado
# Colour is never the only signal, so that the charts can be printed in grey.
MARKERS = "osD^vP<X>ph*"
DASHES = ("-", "--", "-.", ":")
STYLE: Any = {
    "text.parse_math": False,  # a $ in a label is a dollar
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[colour(index) for index in range(limits.NODES)]),
    "legend.frameon": False,
    "svg.hashsalt": "dalybook",
}


def legend_beside(axes: Axes, handles: list[Line2D]) -> None:
    # Given apart, as matplotlib would drop a label that starts with an underscore.
    labels = [str(handle.get_label()) for handle in handles]
    columns = 1 + len(handles) // 18
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1.01, 0.5), ncols=columns)


def tornado_bars(axes: Axes, places: Sequence[int | str], ends: np.ndarray, base_case: float) -> None:
    """Draw a bar from the base case to each of a result's `ends`, which are (inputs, bounds)."""
    for side, at_bound in zip(("lower", "upper"), ends.T, strict=True):
        axes.barh(places, at_bound - base_case, left=base_case, label=f"At its {side} bound")
    axes.use_sticky_edges = False
    axes.axvline(base_case, color=INK, linewidth=0.8)
