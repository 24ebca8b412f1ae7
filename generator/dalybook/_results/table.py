"""A table of results. A column says all that the terminal, CSV, a DataFrame and the report need to know."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Flag, auto
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

UNDEFINED = "n/a"  # such as a rate with nobody to divide by


class Medium(Flag):
    TERMINAL = auto()
    REPORT = auto()
    CSV = auto()
    FRAME = auto()
    PEOPLE = TERMINAL | REPORT
    PROGRAMS = CSV | FRAME
    ALL = PEOPLE | PROGRAMS


def shown_if(has_meaning: bool) -> Medium:
    """Return the media of a column that some models cannot fill. Programs get it all the same."""
    return Medium.ALL if has_meaning else Medium.PROGRAMS


@dataclass(frozen=True)
class ResultColumn:
    key: str  # its name in CSV and DataFrames
    values: Sequence[Any]
    heading: str = ""  # at the terminal. By default the key
    report_heading: str = ""  # by default the terminal's, with a capital
    _: KW_ONLY
    media: Medium = Medium.ALL


@dataclass(frozen=True, kw_only=True)
class Labels(ResultColumn):
    """Names, or the values of an input, that say what a row is about."""

    words: Mapping[Any, str] = field(default_factory=dict)  # for those that people read differently
    report_words: Mapping[Any, str] = field(default_factory=dict)  # where the report has others again


@dataclass(frozen=True, kw_only=True)
class Amounts(ResultColumn):
    missing: str = ""  # what people read for NaN


class Probabilities(ResultColumn):
    """People read them as percentages."""


@dataclass(frozen=True, kw_only=True)
class Estimates(ResultColumn):
    """Each value is the base case, then the mean and the 95% limits of the draws."""

    has_draws: bool

    def as_amounts(self) -> list[Amounts]:
        """Return a column for each statistic, as all media but the report have them."""
        base_case, *of_draws = ([summary[index] for summary in self.values] for index in range(4))
        columns = [Amounts(self.key, base_case, self.heading, missing=UNDEFINED)]
        for key, values in zip(("mean", "lower", "upper"), of_draws, strict=True):
            columns.append(Amounts(key, values, media=shown_if(self.has_draws), missing=UNDEFINED))
        return columns


@dataclass(frozen=True)
class ResultTable:
    title: str
    columns: Sequence[ResultColumn]
    remarks: Sequence[str] = ()  # sentences that go with it
    warning: str = ""  # why its numbers cannot be relied on

    def __getitem__(self, key: str) -> ResultColumn:
        # From the right, as a dimension may have the name of one of our columns.
        return next(column for column in reversed(self.columns) if column.key == key)

    @property
    def has_estimates(self) -> bool:
        return any(isinstance(column, Estimates) for column in self.columns)

    def columns_for(self, medium: Medium) -> list[ResultColumn]:
        columns: list[ResultColumn] = []
        for column in self.columns:
            if isinstance(column, Estimates) and medium in column.media and medium != Medium.REPORT:
                columns += column.as_amounts()
            else:
                columns.append(column)
        return [column for column in columns if medium in column.media]

    def to_frame(self, remarks_as: str = "") -> "DataFrame":
        """Return a DataFrame. `remarks_as` names the entry of its `attrs` that holds the remarks."""
        columns = self.columns_for(Medium.FRAME)
        rows = list(zip(*(column.values for column in columns), strict=True))
        found = frame(rows, [column.key for column in columns])
        if remarks_as:
            found.attrs[remarks_as] = "\n".join(self.remarks)
        return found

    # Other arrangements of it

    def take(self, rows: Sequence[int]) -> "ResultTable":
        columns = [replace(column, values=[column.values[row] for row in rows]) for column in self.columns]
        return replace(self, columns=columns)

    def without(self, key: str, *labels: str) -> "ResultTable":
        """Return the rows that have none of these labels in a column."""
        return self.take([row for row, label in enumerate(self[key].values) if label not in labels])

    def groups(self, key: str) -> dict[Any, "ResultTable"]:
        """Return the rows that have each label of a column."""
        rows: dict[Any, list[int]] = {}
        for row, label in enumerate(self[key].values):
            rows.setdefault(label, []).append(row)
        return {label: self.take(its_rows) for label, its_rows in rows.items()}

    def spread(self, across: str, key: str) -> "ResultTable":
        """Return the table with a column `key` for each label of `across`, in place of a row for each."""
        groups = self.groups(across)
        first = next(iter(groups.values()))
        columns = []
        for column in first.columns:
            if column is first[key]:
                columns += [_headed(group[key], group[across]) for group in groups.values()]
            elif column is not first[across]:
                columns.append(column)
        return replace(self, columns=columns)


def _headed(column: ResultColumn, labels: ResultColumn) -> ResultColumn:
    assert isinstance(labels, Labels)
    heading = labels.words.get(labels.values[0], labels.values[0])
    # A model's only scenario may have no name, and then the column keeps its own heading.
    return replace(column, heading=heading, report_heading=heading) if heading else column


def crossed(*axes: Labels) -> list[Labels]:
    """Return the columns that name a row for each combination of labels. The last changes fastest."""
    rows = list(itertools.product(*(axis.values for axis in axes)))
    return [replace(axis, values=[row[index] for row in rows]) for index, axis in enumerate(axes)]


def stacked(tables: Sequence[ResultTable]) -> ResultTable:
    """Return the rows of some tables that have the same columns."""
    columns = [
        replace(column, values=[value for table in tables for value in table[column.key].values])
        for column in tables[0].columns
    ]
    return replace(tables[0], columns=columns)


def frame(rows: Any, keys: list[str]) -> "DataFrame":
    from pandas import DataFrame  # slow to import, and the command line does without it

    return DataFrame(rows, columns=keys)
