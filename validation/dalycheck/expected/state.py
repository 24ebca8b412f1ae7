"""What the expected cells are worked out from."""

import copy
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from dalycheck.expected.block import (
    UNLABELLED,
    Expected,
    Rows,
    Values,
    as_table,
    numbered,
)
from dalycheck.expected.layout_2 import Layout2Appraisal
from dalycheck.expected.tolerances import RoundingSizes
from dalycheck.reference.burden.measures import Measured
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.economics.appraisal import Appraisal
from dalycheck.reference.functions import Array, Flags, Numbers
from dalycheck.reference.uncertainty import statistics
from dalycheck.reference.uncertainty.distributions import distribution
from dalycheck.reference.uncertainty.sampling import latin_hypercube
from dalylayout import contents
from dalylayout.blocks import OF_PEOPLE, TALLY, kind_of
from dalylayout.input_sheets import WatchedHeader, structural_cells
from dalylayout.layouts import Layout
from dalylayout.plans import stored_runs
from dalylayout.plans.interval_plan import IntervalPlan
from dalylayout.plans.run_plan import DRAWS, ONE_WAY, run_plans
from dalylayout.plans.trace_plan import planned_traces
from dalymodel.definition.checks import checks
from dalymodel.definition.economics import COST
from dalymodel.definition.model import Cell, Inputs, Model

Runs = dict[object, Array]  # what was taken from a sheet's runs, with a row for each run
OUT_OF_DATE = "replay/out of date"
SIDES = ("lower", "upper")


class Setup:
    """What stays the same while a workbook's inputs are probed."""

    def __init__(self, model: Model, built: Inputs, layout: Layout) -> None:
        self.model, self.built, self.layout = model, built, layout
        self.stored_runs, self.wording = layout.stored_runs, layout.wording
        self.plans = run_plans(model)
        has_intervals = model.drawn and TALLY.is_in_layout(layout.version)
        self.intervals = IntervalPlan(self.plans[DRAWS]) if has_intervals else None
        known = {check.key: check for check in checks(model, bool(layout.stored_runs), layout.doubts)}
        self.checks = [known[key] for key in layout.checks]
        self.scenarios = model.strata.scenarios  # one with no name needs no label
        self.traces = planned_traces(model)
        self.recoveries = contents.recoveries(model)
        count = stored_runs.runs_to_show(model, DRAWS) if DRAWS in self.stored_runs else model.settings.draws
        self.uniforms = latin_hypercube(model, np.arange(count))  # those that the workbook holds
        self.has_drawn_values = not layout.has_replay or stored_runs.has_drawn_values(model)
        # What stored runs are of. A data table follows the edits.
        self.inputs_of_runs = model.inputs if model.settings.has_data_table else built
        self.structural_cells = structural_cells(model)
        self.stored: dict[str, Runs] = {}  # the stored runs, which no input moves
        self.has_people: Flags | None = None  # by stratum, in a short copy

    def with_first_draws(self, draws: int) -> "Setup":
        """Return the setup of the same workbook with only its first draws. The plans stay as they are."""
        short = copy.copy(self)
        short.model = copy.copy(self.model)
        short.model.settings = replace(self.model.settings, draws=draws)
        short.run_rows = self.run_rows | {DRAWS: numbered("draw", draws)}
        short.stored = dict(self.stored)
        if DRAWS in self.stored:
            short.stored[DRAWS] = {what: runs[:draws] for what, runs in self.stored[DRAWS].items()}
        else:
            short.uniforms = self.uniforms[:draws]
        return short

    def with_people_only_in(self, strata: Flags) -> "Setup":
        """Return the setup of the same workbook with its columns of people emptied in the other strata."""
        short = copy.copy(self)
        short.has_people = strata
        return short

    def is_cut(self, key: str) -> bool:
        """Whether a block is then emptied: it is of people, or only such blocks read it, in its own row."""
        quantity = self.model.quantities.get(key.removeprefix("value/")) if key.startswith("value/") else None
        return key in OF_PEOPLE or bool(
            quantity and quantity.dimensions and quantity.section == "discounting"
        )

    @cached_property
    def weights(self) -> Array:
        """Of each number in the fingerprint."""
        return np.array(stored_runs.weights_of_numbers(self.model, self.built))

    def fingerprint(self, inputs: Inputs) -> float:
        """Return the weighted sum of the edits since the build."""
        choices = stored_runs.weights_of_choices(self.model).items()
        moved = sum(weight * (inputs.choices[name] - self.built.choices[name]) for name, weight in choices)
        return float((inputs.numbers - self.built.numbers) @ self.weights + moved)

    @cached_property
    def replayed_rows(self) -> Rows:
        """The rows of the inputs on Replay."""
        names = [row.label for row in stored_runs.replayed_rows(self.model, self.stored_runs)]
        return Rows(names, self.model.captions.with_names(names))

    @cached_property
    def row_names(self) -> dict[str, list[str]]:
        """Each row of each input table in words."""
        tables = self.model.source.tables
        return {name: [table.describe(row) for row in table.rows] for name, table in tables.items()}

    @cached_property
    def run_rows(self) -> dict[str, Rows]:
        """The rows of each sheet of runs."""
        bars = [bar.label for bar in self.model.bars]
        one_way = Rows(
            [f"{bar} at its {side} bound" for bar in bars for side in SIDES],
            [f"{bar}, {side}" for bar in self.model.captions.with_names(bars) for side in SIDES],
        )
        return {DRAWS: numbered("draw", self.model.settings.draws), ONE_WAY: one_way}

    @cached_property
    def built_texts(self) -> list[str]:
        return self.texts({})

    def texts(self, typed: dict[Cell, str]) -> list[str]:
        """Return each row's names, keys and expressions as one text, with some cells typed over."""
        texts = []
        for name, index, columns in self.structural_cells:
            row = self.model.source.rows(name)[index]
            texts.append("|".join(typed.get(Cell(name, index, column), row[column]) for column in columns))
        return texts


class Pasted(NamedTuple):
    """The cells of a block that have lost their formulas."""

    sheet: str  # as built
    cells: int


@dataclass
class Typed:
    """What the user has typed, beyond the numbers."""

    texts: dict[Cell, str] = field(default_factory=dict)  # where it is not the text that was built
    filled_cells: dict[str, int] = field(default_factory=dict)  # in each table's counted columns
    changed_headers: frozenset[WatchedHeader] = frozenset()
    no_level: frozenset[str] = frozenset()  # drop-downs that hold something else
    pasted: dict[str, Pasted] = field(default_factory=dict)  # by the block's key
    hides_edits: bool = False  # a probe has typed that stored runs are up to date, to see what rests on them
    changes_runs: bool = False  # a probe has typed over some numbers of each stored block


class State:
    """One set of inputs, and the blocks that have been worked out for it so far."""

    def __init__(self, setup: Setup, inputs: Inputs, typed: Typed, uniforms: Array | None = None) -> None:
        self.setup, self.model, self.inputs, self.typed = setup, setup.model, inputs, typed
        self.uniforms = setup.uniforms if uniforms is None else uniforms
        self.point = Evaluation(self.model, inputs, has_people=setup.has_people)
        self.distributions = {
            row: distribution(row, self.point, setup.layout.tolerance) for row in self.model.uncertain
        }
        self.cells: dict[str, Expected] = {}
        self.runs: dict[str, Runs] = {}
        self.overtyped: dict[tuple[str, int], float] = {}  # calculated cells that a probe has to supply
        self.is_out_of_date = False  # whether the workbook says so of its stored runs
        self.when_out_of_date: dict[str, str | None] = {}  # what some blocks then say, by key
        # What the drop-downs show.
        self.scenario = inputs.views["scenario"]
        self.comparator = inputs.views["comparator"]
        self.total = self.model.headlines[inputs.views["total"]]
        # With text for a number or a level, what follows is up to the spreadsheet.
        self.is_garbled = bool(typed.no_level or np.isnan(inputs.numbers).any())

    def with_numbers(self, numbers: Array) -> "State":
        return State(self.setup, replace(self.inputs, numbers=numbers), self.typed, self.uniforms)

    def blank(self) -> "State":
        """Return the same inputs and runs without any block, for a probe that types over calculated cells."""
        state = copy.copy(self)
        state.cells = {}
        state.overtyped = {(OUT_OF_DATE, 0): 0.0} if self.setup.layout.has_replay else {}
        return state

    def add(
        self,
        key: str,
        title: str,
        values: Values,
        rows: Sequence[str] | Rows = UNLABELLED,
        columns: Sequence[str] = UNLABELLED,
        scale: Numbers = 0.0,
        *,
        headers: Sequence[str] | None = None,
        heading: str = "",
        shares: Sequence[str] = (),
    ) -> None:
        """Expect a block. Unless told otherwise, its labels and headers must name its rows and columns."""
        names, labels = (rows.names, rows.labels) if isinstance(rows, Rows) else (rows, rows)
        table, is_check = as_table(values, len(names), len(columns)), kind_of(key).is_check
        self.cells[key] = Expected(
            table, title, names, columns, scale, is_check, labels, headers or columns, heading, shares
        )

    def add_copy(self, key: str) -> None:
        """Expect below the draws on Runs a copy of a block from another sheet."""
        self.cells[f"copy/{key}"] = self.cells[key]

    def add_by_stratum(
        self, key: str, title: str, values: Numbers, scale: float, header: str | None = None
    ) -> None:
        """Expect a column of a sheet that has a row for each stratum."""
        headers = [title if header is None else header]
        [column], labels = self.point.by_stratum(values), self.model.strata.labels
        if self.setup.has_people is not None and self.setup.is_cut(key):
            column, labels = column[self.setup.has_people], list(compress(labels, self.setup.has_people))
        self.add(key, title, column, labels, scale=scale, headers=headers)

    @cached_property
    def chance(self) -> np.random.Generator:
        return np.random.default_rng(zlib.crc32(self.inputs.numbers.tobytes()))

    def estimate(self, result: str) -> Array:
        """Return a line or a total by scenario, at the inputs' values."""
        return self.point.total(result)[0, :]

    def has_older_runs(self, kind: str) -> bool:
        """Whether a sheet's runs are stored, and of other inputs than these."""
        then = self.setup.inputs_of_runs
        return kind in self.setup.stored_runs and not (
            self.inputs.choices == then.choices
            and np.array_equal(self.inputs.numbers, then.numbers)
            and self.setup.has_people is None
        )

    def of_runs(self, kind: str, result: str) -> Array:
        """Return a line or a total in every run, as (runs, scenarios)."""
        taken = self.runs[kind]
        if self.has_older_runs(kind) and result not in self.setup.plans[kind].results:
            return np.tile(self.estimate(result), (len(taken["result", result]), 1))  # not stored, so live
        return taken["result", result]

    def summary(self, result: str) -> Array:
        """Return the estimate, the mean and the 95% limits of any result, by scenario."""
        return statistics.summarise(self.estimate(result), self._draws(result))

    def appraisal(self, kind: str = "") -> Appraisal:
        """Return the costs and effects in the base case, or on a sheet of runs."""
        totals = partial(self.of_runs, kind) if kind else self.point.total
        kind_of_appraisal = Layout2Appraisal if self.setup.layout.version == 2 else Appraisal
        return kind_of_appraisal(self.point, totals, self.comparator)

    @cached_property
    def averted(self) -> statistics.Averted:
        """In the total, and against the comparator, that the drop-downs show."""
        return statistics.averted(self.estimate(self.total), self._draws(self.total), self.comparator)

    def _draws(self, result: str) -> Array:
        if not self.model.drawn:
            return np.empty((0, len(self.setup.scenarios)))
        if self.model.economics and result == COST:  # the runs have it by category
            return self.appraisal(DRAWS).cost
        return self.of_runs(DRAWS, result)

    def by_level(self, values: Numbers, dimensions: tuple[str, ...] = ()) -> Array:
        """Return sums over the strata, as (combinations of the dimensions' levels, scenarios)."""
        return self.point.summed(values, dimensions)[0, :].T

    @cached_property
    def measured(self) -> Measured:
        return Measured(self.point)

    @cached_property
    def is_calculable(self) -> bool:
        """Whether the tree gives a number everywhere, so that a rate can only lack people."""
        burden = [self.point.reward_totals[outcome] for outcome in self.model.outcomes]
        arrays = [*self.point.people.values(), *burden, *self.point.quantities.values()]
        return not any(np.isnan(array).any() for array in arrays)

    @cached_property
    def sizes(self) -> RoundingSizes:
        return RoundingSizes(self.point)

    @property
    def scale(self) -> float:
        """The size that the rounding error of any sum of DALYs goes with."""
        return self.sizes.results
