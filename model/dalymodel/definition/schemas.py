"""The columns of each table, and the words that they allow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

PROVENANCES = ("published", "derived", "calibrated", "assumed")
DISTRIBUTIONS = ("beta", "gamma", "normal", "lognormal", "uniform", "pert", "dirichlet")
COUNTING_ERROR = "poisson"
# A word after its distribution may say how the values of a data table are drawn.
_FOR_TABLES = ("beta", "gamma", "normal", "lognormal", "uniform", "pert", COUNTING_ERROR)
DRAWN_APART = tuple(f"{name} apart" for name in _FOR_TABLES)
DRAWN_TOGETHER = tuple(f"{name} together" for name in _FOR_TABLES)
OUTCOMES = ("yld", "yll", "lump", "prevalent")
CURVE_FORMS = ("exponential", "power", "logit")
TIME_UNITS = ("days", "weeks", "months", "years")
WORDS = {  # as a drop-down offers them
    "provenance": PROVENANCES,
    "distribution": (*DISTRIBUTIONS, COUNTING_ERROR, *DRAWN_APART),
    "outcome": OUTCOMES,
    "form": CURVE_FORMS,
    "time_unit": TIME_UNITS,
}
SEXES = {  # what a life table's sex, or a level of the model's, stands for
    **dict.fromkeys(("female", "females", "f", "woman", "women"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men"), "male"),
    **dict.fromkeys(("", "both", "all", "persons", "other", "unknown"), "both"),
}
KEYS = "*"  # stands for one column per dimension or choice

# Columns for the reader: no formula depends on their text, so editing them takes no rebuild.
_DESCRIPTIVE = {"unit", "provenance", "source", "label", "notes"}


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


@dataclass(frozen=True)
class Schema:
    sheet: str
    about: str
    columns: tuple[str, ...]
    identity: tuple[str, ...]  # the columns that tell one row from another
    required: tuple[str, ...]
    numeric: tuple[str, ...]

    def is_structural(self, column: str) -> bool:
        """Return whether formulas depend on the column, unlike on a source, a note or a user's column."""
        return column in self.columns and column not in _DESCRIPTIVE


def _schema(sheet: str, about: str, columns: list[ColumnSpec]) -> Schema:
    """Return the schema with these columns and a last one for notes, which every table has."""
    return Schema(
        sheet,
        about,
        columns=(*(column.name for column in columns), "notes"),
        identity=tuple(column.name for column in columns if column.identifies_row),
        required=tuple(column.name for column in columns if column.required),
        numeric=tuple(column.name for column in columns if column.numeric),
    )


SCHEMAS = {
    "parameters": _schema(
        "Parameters",
        "The inputs, with units and sources. An empty key means every level; the row with most keys wins.",
        [
            ColumnSpec("name", identifies_row=True, required=True),
            ColumnSpec(KEYS, identifies_row=True),
            ColumnSpec("value", required=True, numeric=True),
            ColumnSpec("lower", numeric=True),
            ColumnSpec("upper", numeric=True),
            ColumnSpec("sd", numeric=True),
            ColumnSpec("distribution"),
            ColumnSpec("dirichlet_group"),
            ColumnSpec("dirichlet_size", numeric=True),
            ColumnSpec("unit"),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "tree": _schema(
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
            ColumnSpec("label"),
        ],
    ),
    "model": _schema(
        "Model",
        "The dimensions, choices and totals: one row for each level or line.",
        [
            ColumnSpec("setting", identifies_row=True, required=True),
            ColumnSpec("name", identifies_row=True),
            ColumnSpec("value", identifies_row=True),
            ColumnSpec("per"),
        ],
    ),
    "curves": _schema(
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
    "points": _schema(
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
    "symptoms": _schema(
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
    "life_tables": _schema(
        "Life tables",
        "Years of life left at exact ages, interpolated in a straight line between them.",
        [
            ColumnSpec("table", identifies_row=True, required=True),
            ColumnSpec("sex", identifies_row=True),
            ColumnSpec("exact_age", identifies_row=True, required=True, numeric=True),
            ColumnSpec("life_expectancy", required=True, numeric=True),
            ColumnSpec("provenance"),
            ColumnSpec("source"),
        ],
    ),
    "correlations": _schema(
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
    "benchmarks": _schema(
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
    "published": _schema(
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

# Settings that hold a list, one row for each item. Every other setting has one row.
LIST_SETTINGS = ("dimension", "choice", "total", "line", "memo", "chart_by", "interval_people", "interval_by")


def schema_of(name: str, columns: Iterable[str], keys: tuple[str, ...]) -> Schema:
    """Return a standard table's schema for a model's keys, or that of a data table with these columns."""
    if name not in SCHEMAS:
        return _data_table_schema(name, columns, keys)
    schema = SCHEMAS[name]
    return replace(
        schema, columns=_expand_keys(schema.columns, keys), identity=_expand_keys(schema.identity, keys)
    )


def _data_table_schema(name: str, columns: Iterable[str], keys: tuple[str, ...]) -> Schema:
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


def _expand_keys(columns: tuple[str, ...], keys: tuple[str, ...]) -> tuple[str, ...]:
    expanded: list[str] = []
    for column in columns:
        if column == KEYS:
            expanded.extend(keys)
        else:
            expanded.append(column)
    return tuple(expanded)
