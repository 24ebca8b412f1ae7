"""What the expected cells are worked out from."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dalycheck.expected.sizes import Sizes
from dalycheck.reference.distributions import distribution
from dalycheck.reference.functions import Array
from dalycheck.reference.tree import Evaluation
from dalymodel import contents
from dalymodel.checks import checks
from dalymodel.expressions import Expression
from dalymodel.layouts import Layout
from dalymodel.model import Cell, Inputs, Model
from dalymodel.runplan import run_plans
from dalymodel.sampling import uniforms
from dalymodel.usage import Usage


@dataclass
class Expected:
    """A block of cells. A NaN, or None among text, is a cell whose value is undefined."""

    values: Array
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    scale: Array = 0.0  # the size of what it is a difference of: one number, or one for each cell
    is_check: bool = False

    def labels(self, index: int) -> tuple[str, str]:
        row, column = divmod(index, len(self.columns))
        return self.rows[row], self.columns[column]

    @property
    def scales(self) -> Array:
        return np.broadcast_to(self.scale, self.values.shape).ravel()

    def describe(self, index: int) -> str:
        return "; ".join(filter(None, (self.title, *self.labels(index))))


class Setup:
    """What stays the same while a workbook's inputs are probed."""

    def __init__(self, model: Model, built: Inputs, layout: Layout) -> None:
        self.model, self.built, self.layout = model, built, layout
        self.stored_runs, self.wording = layout.stored_runs, layout.wording
        self.plans = run_plans(model)
        known = {check.key: check for check in checks(model, bool(layout.stored_runs))}
        self.checks = [replace(known[key], title=title) for key, title in layout.checks.items()]
        self.scenarios = contents.scenario_labels(model)
        self.recoveries = contents.recoveries(model)
        self.uniforms = uniforms(model)
        self.usage = Usage(model)
        self.structural_cells = contents.structural_cells(model)
        self.stored: dict[str, dict[object, Array]] = {}  # the stored runs, which no input moves

    @cached_property
    def row_usage(self) -> list[Expression]:
        return [self.usage.of_row(index) for index in range(len(self.model.source.rows("parameters")))]

    @cached_property
    def cell_labels(self) -> list[str]:
        tables = self.model.source.tables
        return [
            f"{name}: {tables[name].describe(tables[name].rows[row])}, {c}"
            for name, row, c in self.model.cells
        ]

    @cached_property
    def row_labels(self) -> dict[str, list[str]]:
        return {name: [t.describe(row) for row in t.rows] for name, t in self.model.source.tables.items()}

    @cached_property
    def built_texts(self) -> list[str]:
        return self.texts({})

    def texts(self, typed: dict[Cell, str]) -> list[str]:
        return [
            "|".join(typed.get(Cell(name, row, c), self.model.source.rows(name)[row][c]) for c in columns)
            for name, row, columns in self.structural_cells
        ]


@dataclass
class Typed:
    """What stands on the input sheets, beyond the numbers."""

    texts: dict[Cell, str] = field(default_factory=dict)  # where it is not the text that was built
    extra_cells: dict[str, int] = field(default_factory=dict)  # in each table's counted columns
    no_level: frozenset[str] = frozenset()  # drop-downs that hold something else


class State:
    def __init__(self, setup: Setup, inputs: Inputs, typed: Typed, uniforms: Array = None) -> None:
        self.setup, self.model, self.inputs, self.typed = setup, setup.model, inputs, typed
        self.uniforms = setup.uniforms if uniforms is None else uniforms
        self.point = Evaluation(self.model, inputs)
        self.distributions = {row: distribution(row, self.point) for row in self.model.uncertain}
        self.cells: dict[str, Expected] = {}
        self.runs: dict[str, dict[object, Array]] = {}
        self.scenario, self.comparator = inputs.views["scenario"], inputs.views["comparator"]
        # With text for a number or a level, what follows is up to the spreadsheet.
        self.is_garbled = bool(typed.no_level or np.isnan(inputs.numbers).any())
        self.overtyped: dict[tuple[str, int], float] = {}  # calculated cells that a probe has to supply
        self.total = self.model.headlines[inputs.views["total"]]

    def add(
        self,
        key: str,
        title: str,
        values: Array,
        rows: Sequence[str] = ("",),
        columns: Sequence[str] = ("",),
        scale: Array = 0.0,
        is_check: bool = False,
    ) -> None:
        array = np.asarray(values, object if _has_text(values) else float).reshape(len(rows), len(columns))
        self.cells[key] = Expected(array, title, rows, columns, scale, is_check)

    @cached_property
    def chance(self) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(self.inputs.numbers.tobytes()))

    def estimate(self, result: str) -> Array:
        return self.point.total(self.model.results[result])[0]

    def of_runs(self, kind: str, result: str) -> Array:
        """A result in every run, as (runs, scenarios)."""
        taken = self.runs[kind]
        if result in self.setup.plans[kind].results:
            return taken[self.model.results[result]]
        return np.tile(self.estimate(result), (len(taken["values"]), 1))

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(self.point)

    @property
    def scale(self) -> float:
        return self.sizes.results


def _has_text(values: Array) -> bool:
    return (
        isinstance(values, str)
        or values is None
        or (isinstance(values, list) and any(map(_has_text, values)))
    )
