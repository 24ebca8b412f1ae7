"""The columns of each table, and the words that they allow."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache

PROVENANCES = ("published", "derived", "calibrated", "assumed")
DISTRIBUTIONS = ("beta", "gamma", "normal", "lognormal", "uniform", "pert", "dirichlet")
COUNTING_ERROR = "poisson"
# A word after its distribution may say how the values of a data table are drawn.
_FOR_TABLES = ("beta", "gamma", "normal", "lognormal", "uniform", "pert", COUNTING_ERROR)
DRAWN_APART = tuple(f"{name} apart" for name in _FOR_TABLES)
DRAWN_TOGETHER = tuple(f"{name} together" for name in _FOR_TABLES)
# The columns of parameters that make a row uncertain.
SPREAD = ("lower", "upper", "sd", "distribution", "alpha", "beta", "dirichlet_group", "dirichlet_size")
OUTCOMES = ("yld", "yll", "lump", "prevalent")  # those that count in DALYs
QALY_LUMP = "qaly lump"
QALY_OUTCOMES = ("qaly", QALY_LUMP)
CURVE_FORMS = ("exponential", "power", "logit")
TIME_UNITS = ("days", "weeks", "months", "years")
WORDS = {  # as a drop-down offers them
    "provenance": PROVENANCES,
    "distribution": (*DISTRIBUTIONS, COUNTING_ERROR, *DRAWN_APART),
    "outcome": (*OUTCOMES, *QALY_OUTCOMES),
    "form": CURVE_FORMS,
    "time_unit": TIME_UNITS,
}
SET_BY_OPTION = "Set for this build"  # the source of a row of parameters that --set wrote
KEYS = "*"  # stands for one column per dimension or choice

# Columns for the reader: no formula depends on their text, so editing them takes no rebuild.
_DESCRIPTIVE = {"unit", "provenance", "source", "label", "notes"}
_DESCRIPTIVE_IF_STANDARD = {"group"}  # in a data table, it may hold numbers


def distribution_words(text: str) -> tuple[str, bool]:
    """Return the distribution that a cell names, and whether it draws a data table's values apart."""
    distribution, _, how = text.partition(" ")
    if how:
        return distribution, how == "apart"
    return distribution, distribution == COUNTING_ERROR


@dataclass(frozen=True)
class ColumnSpec:
    """A column of a standard table."""

    name: str
    identifies_row: bool = False
    required: bool = False  # must be filled in every row
    numeric: bool = False  # holds a number or an expression
    since: int = 1  # the first model format that has it. Before, a column of this name is the user's own


@dataclass(frozen=True)
class Schema:
    sheet: str
    about: str
    columns: tuple[str, ...]
    identity: tuple[str, ...]  # the columns that tell one row from another
    required: tuple[str, ...]
    numeric: tuple[str, ...]
    has_keys: bool = True  # whether its rows may be for some levels only
    later: dict[str, int] = field(default_factory=dict)  # the columns of later formats, and the first of each
    descriptive: frozenset[str] = frozenset(_DESCRIPTIVE)

    def is_structural(self, column: str) -> bool:
        """Return whether formulas depend on the column, unlike on a source, a note or a user's column."""
        return column in self.columns and column not in self.descriptive


@dataclass(frozen=True)
class TableSpec:
    """A standard table. It also has a last column for notes."""

    sheet: str
    about: str
    columns: list[ColumnSpec]
    since: int = 1  # the first model format that has it. Before, a file of this name may be a data table


TABLES = {
    "parameters": TableSpec(
        "Parameters",
        "The inputs, with units and sources. A blank age, sex etc. means all; the most specific row applies.",
        [
            ColumnSpec("name", identifies_row=True, required=True),
            ColumnSpec(KEYS, identifies_row=True),
            ColumnSpec("value", required=True, numeric=True),
            ColumnSpec("lower", numeric=True),
            ColumnSpec("upper", numeric=True),
            ColumnSpec("sd", numeric=True),
            ColumnSpec("distribution"),
            ColumnSpec("alpha", numeric=True, since=2),
            ColumnSpec("beta", numeric=True, since=2),
            ColumnSpec("dirichlet_group"),
            ColumnSpec("dirichlet_size", numeric=True),
            ColumnSpec("unit"),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
            ColumnSpec("label", since=2),
            ColumnSpec("group", since=2),
        ],
    ),
    "tree": TableSpec(
        "Tree",
        "Who gets which outcome. A node's people are its count, or its parent's people times its share.",
        [
            ColumnSpec("node", identifies_row=True, required=True),
            ColumnSpec("parent"),
            ColumnSpec("split"),
            ColumnSpec("share", numeric=True),
            ColumnSpec("count", numeric=True),
            ColumnSpec("outcome"),
            ColumnSpec("weight", numeric=True),
            ColumnSpec("years", numeric=True),
            ColumnSpec("onset_age", numeric=True),
            ColumnSpec("delay", numeric=True),
            ColumnSpec("line"),
            ColumnSpec("enters", since=3),
            ColumnSpec("scenario", since=2),
            ColumnSpec("label"),
        ],
    ),
    "states": TableSpec(
        "States",
        "The states of the Markov cohort. Each year in one gives its disability weight and its utility.",
        [
            ColumnSpec("state", identifies_row=True, required=True),
            ColumnSpec("disability_weight", numeric=True),
            ColumnSpec("utility", numeric=True),
            ColumnSpec("tunnel"),
            ColumnSpec("line"),
            ColumnSpec("label"),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
        since=3,
    ),
    "transitions": TableSpec(
        "Transitions",
        "The moves between the states: a probability for each cycle, or a rate for each year. The rest stay.",
        [
            ColumnSpec("from", identifies_row=True, required=True),
            ColumnSpec("to", identifies_row=True, required=True),
            ColumnSpec("probability", numeric=True),
            ColumnSpec("rate", numeric=True),
            ColumnSpec("name", identifies_row=True),
            ColumnSpec("years_lost", numeric=True),
            ColumnSpec("line"),
            ColumnSpec("scenario", identifies_row=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
        since=3,
    ),
    "costs": TableSpec(
        "Costs",
        "The cost for each person of a node: once or, with years, each year. An empty scenario means all.",
        [
            ColumnSpec("node", identifies_row=True, required=True),
            ColumnSpec("category", identifies_row=True),
            ColumnSpec("item", identifies_row=True),
            ColumnSpec("cost", required=True, numeric=True),
            ColumnSpec("years", numeric=True),
            ColumnSpec("delay", numeric=True),
            ColumnSpec("scenario", identifies_row=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
        since=2,
    ),
    "model": TableSpec(
        "Model",
        "The dimensions, choices and totals: one row for each level or line.",
        [
            ColumnSpec("setting", identifies_row=True, required=True),
            ColumnSpec("name", identifies_row=True),
            ColumnSpec("value", identifies_row=True),
            ColumnSpec("per"),
        ],
    ),
    "curves": TableSpec(
        "Curves",
        "Recovery curves: the share still ill as time passes.",
        [
            ColumnSpec("curve", identifies_row=True, required=True),
            ColumnSpec("form", required=True),
            ColumnSpec("time_unit", required=True),
            ColumnSpec("intercept", numeric=True),
            ColumnSpec("slope", numeric=True),
            ColumnSpec("points"),
            ColumnSpec("start", required=True, numeric=True),
            ColumnSpec("flat_until", numeric=True),
            ColumnSpec("end", numeric=True),
            ColumnSpec("floor", numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "points": TableSpec(
        "Points",
        "Observed shares still ill, to which a curve is fitted. Time is in the curve's unit.",
        [
            ColumnSpec("points", identifies_row=True, required=True),
            ColumnSpec("time", identifies_row=True, required=True, numeric=True),
            ColumnSpec("share", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "symptoms": TableSpec(
        "Symptoms",
        "Sets of symptoms that may occur together: prevalence as a share, disability weight, and years.",
        [
            ColumnSpec("set", identifies_row=True, required=True),
            ColumnSpec("symptom", identifies_row=True, required=True),
            ColumnSpec("prevalence", required=True, numeric=True),
            ColumnSpec("odds_ratio", numeric=True),
            ColumnSpec("weight", required=True, numeric=True),
            ColumnSpec("years", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "life_tables": TableSpec(
        "Life tables",
        "Life expectancy at exact ages, interpolated in a straight line between them.",
        [
            ColumnSpec("table", identifies_row=True, required=True),
            ColumnSpec("sex", identifies_row=True),
            ColumnSpec("exact_age", identifies_row=True, required=True, numeric=True),
            ColumnSpec("life_expectancy", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "lookups": TableSpec(
        "Lookup tables",
        "Values in steps, such as mortality by age. Each holds from its number up to that of the next row.",
        [
            ColumnSpec("lookup", identifies_row=True, required=True),
            ColumnSpec(KEYS, identifies_row=True),
            ColumnSpec("from", identifies_row=True, required=True, numeric=True),
            ColumnSpec("value", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
        since=3,
    ),
    "correlations": TableSpec(
        "Correlations",
        "Rank correlations between the draws of two parameters.",
        [
            ColumnSpec("first", identifies_row=True, required=True),
            ColumnSpec("second", identifies_row=True, required=True),
            ColumnSpec("correlation", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "benchmarks": TableSpec(
        "Benchmarks",
        "Other causes to rank the result among: their DALYs, times a scale to match the period.",
        [
            ColumnSpec("cause", identifies_row=True, required=True),
            ColumnSpec("dalys", required=True, numeric=True),
            ColumnSpec("scale", numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "published": TableSpec(
        "Published",
        "Figures from elsewhere to compare with. No result depends on them.",
        [
            ColumnSpec("figure", identifies_row=True, required=True),
            ColumnSpec(KEYS, identifies_row=True),
            ColumnSpec("result", required=True),
            ColumnSpec("published", required=True, numeric=True),
            ColumnSpec("lower", numeric=True),
            ColumnSpec("upper", numeric=True),
            ColumnSpec("calibrates"),
            ColumnSpec("source"),
        ],
    ),
}

LIVE_SETTINGS = ("threshold", "cycle_length", "horizon")  # whose numbers the formulas read
# Settings that hold a list, one row for each item. Every other setting has one row.
LIST_SETTINGS = (
    "dimension",
    "choice",
    "total",
    "perspective",
    "line",
    "memo",
    "chart_by",
    "interval_people",
    "interval_by",
)


def standard_tables(format: int) -> list[str]:
    """Return the names of the tables that have a fixed meaning in a model of this format."""
    return [name for name, spec in TABLES.items() if spec.since <= format]


@cache
def standard_schema(name: str, keys: tuple[str, ...], format: int) -> Schema | None:
    """Return a standard table's schema for a model's keys, or None if the name is a data table's."""
    if name not in standard_tables(format):
        return None
    spec, columns = TABLES[name], list[ColumnSpec]()
    has_keys = any(column.name == KEYS for column in spec.columns)
    taken = {key.casefold() for key in keys} if has_keys else set()
    for column in spec.columns:
        if column.name == KEYS:
            columns += [replace(column, name=key) for key in keys]
        elif column.since == 1 or column.name not in taken:  # a dimension keeps a name such as `group`
            columns.append(column)
    present = [column for column in columns if column.since <= format]
    descriptive = _DESCRIPTIVE | (_DESCRIPTIVE_IF_STANDARD - taken)
    if format > 1:  # workbooks of release 1.0 do not watch a key that is called `label`
        descriptive -= taken
    return Schema(
        spec.sheet,
        spec.about,
        columns=(*(column.name for column in present), "notes"),
        identity=tuple(column.name for column in present if column.identifies_row),
        required=tuple(column.name for column in present if column.required),
        numeric=tuple(column.name for column in present if column.numeric),
        has_keys=has_keys,
        later={column.name: column.since for column in columns if column.since > format},
        descriptive=frozenset(descriptive),
    )


def data_table_schema(name: str, columns: Iterable[str], keys: tuple[str, ...]) -> Schema:
    key_columns = tuple(column for column in columns if column in keys)
    value_columns = tuple(column for column in columns if column not in keys and column not in _DESCRIPTIVE)
    return Schema(
        sheet=name,
        about=f"Read by table({name}) on Parameters, which gives the unit and the source.",
        columns=(*key_columns, *value_columns, "notes"),
        identity=key_columns,
        required=(),
        numeric=value_columns,
    )
