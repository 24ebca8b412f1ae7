"""What a workbook of layout 1 does not say in its record. It was released so: never change a phrase."""

from collections.abc import Sequence

from dalylayout.layouts import Layout
from dalylayout.wording import Wording
from dalymodel.definition.checks import checks
from dalymodel.definition.model import Model

# These tabs were all of one colour. The others had the colours that they have today.
GREY = "9AA5AE"
GREY_TABS = (
    *("Scalars", "Workings", "Discounting", "Distributions", "Factors"),
    *("One-way", "Runs", "Chart data", "As built"),
)
_WORDING = Wording(
    passed="All checks pass.",
    warned="All checks pass. See Checks for warnings: {warnings}.",
    failed="DO NOT USE THESE RESULTS. See Checks. Checks that fail: {failures}.",
    failed_and_warned=(
        "DO NOT USE THESE RESULTS. See Checks. Checks that fail: {failures}. "
        "See Checks for warnings: {warnings}."
    ),
    ok="ok",
    fails="FAILS",
    warning="warning",
    edited="Numbers changed since the last build: {count}.",
    some_calibrated=(
        "Calibrated inputs in use: {count}. Agreement with a figure that they were solved on is no evidence."
    ),
    none_calibrated="No calibrated input is in use.",
    calibrated="calibrated",
    independent="independent",
    more="More DALYs than ",
    same="The same as ",
    fewer="Fewer DALYs than ",
    not_a_number="not a number",
    no_value="n/a",
    titles={
        "scenarios": "By scenario",
        "one scenario": "Total",
        "dimensions": "{measure} by {dimensions}",
        "lines": "DALYs by {dimensions} and line",
        "recovery": "Cases by week",
        "tornado": "One-way analysis",
        "histogram": "Draws",
        "averted": "Total and comparator",
    },
)
TORNADO_BARS = 15  # its chart plotted the first rows of the sorted table
_KINDS_OF_CHECK = (
    "numbers",
    "structure",
    "drop-downs",
    "totals",
    "stored runs",
    "distributions",
    "bounds",
    "draws",
    "correlations",
    "onset ages",
    "split",
    "range",
    "order",
    "life table",
    "pairwise",
)
_TITLES = {"structure": "No row, name, key, expression or distribution has changed or been sorted"}
_RETIRED = frozenset(
    {"built/filled", "variance/shares", "variance/key", "variance/rank", "variance/names", "variance/sorted"}
)
_OTHER_FORMULAS = frozenset({"summary/status", "results/status"})
# These made no allowance for rounding.
_EXACT_CHECKS = {"checks/count"} | {
    f"distribution/{kind}/{field}"
    for kind in ("beta", "gamma", "normal", "lognormal", "uniform", "pert", "dirichlet", "bounds", "sd")
    for field in ("impossible", "outside")
}


def layout_1(model: Model, stored_runs: Sequence[str]) -> Layout:
    """Return the layout that release 1.0 gave a model's workbook."""
    listed = [check for check in checks(model, bool(stored_runs)) if check.kind in _KINDS_OF_CHECK]
    listed.sort(key=lambda check: _KINDS_OF_CHECK.index(check.kind))
    titles = {check.key: _TITLES.get(check.key, check.title) for check in listed}
    return Layout(1, _WORDING, titles, list(stored_runs), _OTHER_FORMULAS | _EXACT_CHECKS, _RETIRED)
