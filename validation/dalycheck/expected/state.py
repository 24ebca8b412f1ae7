"""What the expected cells are worked out from."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dalycheck.reference.distributions import distribution
from dalycheck.reference.functions import Array
from dalycheck.reference.tree import Evaluation
from dalymodel import contents
from dalymodel.checks import checks
from dalymodel.expressions import Expression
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
    scale: float = 0.0  # the size of the numbers that it is a difference of, if they are larger
    is_check: bool = False

    def labels(self, index: int) -> tuple[str, str]:
        row, column = divmod(index, len(self.columns))
        return self.rows[row], self.columns[column]

    def describe(self, index: int) -> str:
        return "; ".join(filter(None, (self.title, *self.labels(index))))


class Setup:
    """What stays the same while a workbook's inputs are probed."""

    def __init__(self, model: Model, built: Inputs, stored_runs: Sequence[str]) -> None:
        self.model, self.built, self.stored_runs = model, built, stored_runs
        self.plans = run_plans(model)
        self.checks = checks(model, bool(stored_runs))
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
        scale: float = 0.0,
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
    def people_scale(self) -> dict[str, float]:
        """A rest is a difference, so its rounding error goes with the size of its parent."""
        scale: dict[str, float] = {}
        for name, node in self.model.nodes.items():
            share = largest(self.point.value(node.share)) if node.share else 0.0 if node.count else 1.0
            scale[name] = max(largest(self.point.people[name]), share * scale.get(node.parent or "", 0.0))
        return scale

    def dalys_scale(self, nodes: Sequence[str]) -> float:
        return sum(self._dalys_scale[name] for name in nodes)

    @cached_property
    def _dalys_scale(self) -> dict[str, float]:
        sizes = {}
        for node in self.model.outcomes:
            factors = [largest(self.point.value(part)) for part in (node.weight, node.valued) if part]
            sizes[node.name] = self.people_scale[node.name] * float(np.prod(factors))
        return sizes

    @cached_property
    def scale(self) -> float:
        """Of results that are summed over the strata."""
        return max(self.dalys_scale(list(self._dalys_scale)), largest(self.point.total(self._dalys_scale)))


def _has_text(values: Array) -> bool:
    return (
        isinstance(values, str)
        or values is None
        or (isinstance(values, list) and any(map(_has_text, values)))
    )


def largest(values: Array) -> float:
    sizes = np.abs(values)
    return float(np.max(sizes, initial=0.0, where=np.isfinite(sizes)))
