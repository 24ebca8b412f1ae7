"""A model as its user wrote it: tables of text, the same from a folder as from a workbook."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from dalymodel.errors import Note, Place

PROVENANCES = ("published", "derived", "calibrated", "assumed")
DISTRIBUTIONS = ("beta", "gamma", "normal", "lognormal", "uniform", "pert", "dirichlet")
OUTCOMES = ("yld", "yll", "lump")
CURVE_FORMS = ("exponential", "power", "logit")
TIME_UNITS = ("days", "weeks", "months", "years")
WORDS = {
    "provenance": PROVENANCES,
    "distribution": DISTRIBUTIONS,
    "outcome": OUTCOMES,
    "form": CURVE_FORMS,
    "time_unit": TIME_UNITS,
}
KEYS = "*"  # stands for one column per dimension or choice

# Columns for the reader: no formula depends on their text, so editing them takes no rebuild.
_DESCRIPTIVE = {"unit", "provenance", "source", "label", "notes"}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Schema:
    sheet: str
    about: str
    columns: tuple[str, ...]
    identity: tuple[str, ...]  # what tells one row from another
    required: tuple[str, ...]
    numeric: tuple[str, ...]  # columns that hold a number or an expression

    def structural(self, column: str) -> bool:
        return column in self.columns and column not in _DESCRIPTIVE


def _schema(sheet: str, about: str, columns: str) -> Schema:
    """Marks after a column: @ part of a row's identity, ! needed in every row, # numeric."""
    marked = {word.rstrip("@!#"): word for word in [*columns.split(), "notes"]}
    identity, required, numeric = (tuple(c for c, word in marked.items() if m in word) for m in "@!#")
    return Schema(sheet, about, tuple(marked), identity, required, numeric)


SCHEMAS = {
    "parameters": _schema(
        "Parameters",
        "The inputs, with units and sources. An empty key means every level; the row with most keys wins.",
        "name@! *@ value!# lower# upper# sd# distribution dirichlet_group dirichlet_size# "
        "unit provenance source",
    ),
    "tree": _schema(
        "Tree",
        "Who gets which outcome. A node's people are its count, or its parent's people times its share.",
        "node@! parent split share# count# outcome weight# years# onset_age# delay# line label",
    ),
    "model": _schema(
        "Model",
        "The dimensions, choices and totals: one row for each level or line.",
        "setting@! name@ value@ per",
    ),
    "curves": _schema(
        "Curves",
        "Recovery curves: the share still ill as time passes.",
        "curve@! form! time_unit! intercept# slope# points start!# flat_until# end# floor# provenance source",
    ),
    "points": _schema(
        "Points",
        "Observed shares still ill, to which a curve is fitted. Time is in the curve's unit.",
        "points@! time@!# share!# provenance source",
    ),
    "symptoms": _schema(
        "Symptoms",
        "Sets of symptoms that may occur together: prevalence as a share, disability weight, and years.",
        "set@! symptom@! prevalence!# odds_ratio# weight!# years!# provenance source",
    ),
    "life_tables": _schema(
        "Life tables",
        "Years of life left at exact ages, interpolated in a straight line between them.",
        "table@! sex@ exact_age@!# life_expectancy!# provenance source",
    ),
    "correlations": _schema(
        "Correlations",
        "Rank correlations between the draws of two parameters.",
        "first@! second@! correlation!# provenance source",
    ),
    "benchmarks": _schema(
        "Benchmarks",
        "Other causes to rank the result among: their DALYs, times a scale to match the period.",
        "cause@! dalys!# scale# provenance source",
    ),
    "published": _schema(
        "Published",
        "Figures from elsewhere to compare with. No result depends on them.",
        "figure@! *@ result! published!# lower# upper# calibrates source",
    ),
}

# Settings that hold a list, one row for each item. Every other setting has one row.
LIST_SETTINGS = ("dimension", "choice", "total", "line", "memo", "chart_by")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def close(first: float, second: float) -> bool:
    """Equal to the 15 digits that spreadsheets keep when they save."""
    return math.isclose(first, second, rel_tol=1e-14)


@dataclass
class Row:
    cells: dict[str, str]  # empty cells are left out
    number: int | None = None  # in the file that it was read from
    formulas: dict[str, str] = field(default_factory=dict)  # typed into a workbook's input cells
    origin: "Table | None" = field(default=None, compare=False, repr=False)  # once moved to another table

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def changed(self, **cells: str) -> "Row":
        merged = {column: text for column, text in (self.cells | cells).items() if text}
        return replace(
            self, cells=merged, formulas={c: f for c, f in self.formulas.items() if c not in cells}
        )


@dataclass
class Table:
    name: str
    columns: list[str]
    rows: list[Row]
    keys: tuple[str, ...] = ()  # the model's dimensions and choices
    file: str = ""
    sheet: str = ""
    letters: dict[str, str] = field(default_factory=dict)  # of each column, in a workbook

    def __post_init__(self) -> None:
        self.schema = schema_of(self.name, self.columns, self.keys)
        keyed = self.name not in SCHEMAS or KEYS in SCHEMAS[self.name].columns
        self.key_columns = [column for column in self.schema.identity if keyed and column in self.keys]

    def place(self, row: Row | None = None, column: str = "") -> Place:
        table = row.origin if row and row.origin else self
        number = row.number if row else None
        cell = f"{table.letters[column]}{number}" if number and column in table.letters else ""
        return Place(table.file, number, column, table.sheet, cell)

    def identity(self, row: Row) -> tuple[str, ...]:
        if self.name == "model":
            return row["setting"], row["name"], row["value"] if row["setting"] in LIST_SETTINGS else ""
        parts = []
        for column in self.schema.identity:
            text = row[column]
            if column in self.schema.numeric and is_number(text):
                text = f"{float(text):.15g}"
            if text:
                parts.append(f"{column}={text}" if column in self.key_columns else text)
        # Sorted, so that the order of the dimensions has no bearing on which row this is.
        return tuple(sorted(parts) if self.key_columns else parts)

    def describe(self, row: Row) -> str:
        """The row in words, such as `p_hospital (70+)`."""
        if self.name == "model":
            return " ".join(part for part in self.identity(row) if part)
        first, *rest = [row[column] for column in self.schema.identity if row[column]] or ["a row"]
        return f"{first} ({', '.join(rest)})" if rest else first

    def same(self, column: str, first: str, second: str) -> bool:
        if column in self.schema.numeric and is_number(first) and is_number(second):
            return close(float(first), float(second))
        return first == second

    def is_live(self, row: Row, column: str) -> bool:
        """Whether a cell is a number that formulas read, as opposed to structure or description."""
        return column in self.schema.numeric and is_number(row[column])

    def by_identity(self) -> dict[tuple[str, ...], Row]:
        return {self.identity(row): row for row in self.rows}


def schema_of(name: str, columns: Iterable[str], keys: tuple[str, ...]) -> Schema:
    """A standard table's schema for a model's keys, or that of a data table with these columns."""
    if name not in SCHEMAS:
        down = tuple(column for column in columns if column in keys)
        across = tuple(column for column in columns if column not in keys and column not in _DESCRIPTIVE)
        about = f"Read by table({name}) on Parameters, which gives the unit and the source."
        return Schema(name, about, (*down, *across, "notes"), down, (), across)

    def expand(marked: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(part for column in marked for part in (keys if column == KEYS else (column,)))

    schema = SCHEMAS[name]
    return replace(schema, columns=expand(schema.columns), identity=expand(schema.identity))


@dataclass
class Source:
    tables: dict[str, Table]
    toml: str = ""  # model.toml as it was written, to keep its comments
    notes: list[Note] = field(default_factory=list)
    from_workbook: bool = False

    def rows(self, name: str) -> list[Row]:
        return self.tables[name].rows if name in self.tables else []

    def with_rows(self, name: str, rows: list[Row]) -> "Source":
        keys = self.tables["parameters"].keys if "parameters" in self.tables else ()
        table = self.tables.get(name) or Table(name, [], [], keys, f"{name}.csv")
        return replace(self, tables=self.tables | {name: replace(table, rows=rows)})
