"""A model with every name resolved. It says what is to be calculated, and calculates nothing."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dalybase.errors import Note, Place
from dalymodel.definition.captions import Captions
from dalymodel.definition.cohort import Cohort, Date, Reading
from dalymodel.definition.economics import COST_DISCOUNT_RATE, Economics
from dalymodel.definition.expressions import (
    CLOCKS,
    CURRENT_AGE,
    CYCLES_IN_STATE,
    MEAN_OF_GAMMA,
    SHARE_OF_FIRST,
    TIME,
    Call,
    Column,
    Expression,
    Input,
    Name,
    Series,
    Step,
    names,
    walk,
)
from dalymodel.definition.rewards import Reward, Timing, TypedValue
from dalymodel.definition.settings import Settings
from dalymodel.definition.steps import PerPerson
from dalymodel.definition.strata import Indexes, Strata
from dalymodel.definition.tables import Source

DISCOUNT_RATE, AGE_WEIGHTING = Name("discount_rate"), Name("age_weighting")
SUMMARY_RESULTS = ("YLL", "YLD", "DALY")
OTHER_DISCOUNT_RATES = (0.0, 0.03, 0.05)


def other_rate_cell(rate: float) -> Name:
    return Name(f"Discount rate of {rate:.0%}")


class Cell(NamedTuple):
    """A cell of an input table, by the row's position in it."""

    table: str
    row: int
    column: str


@dataclass(frozen=True)
class UncertainTable:
    """What an uncertain value of a data table shares with others."""

    label: str  # of the row of parameters that reads them
    place: Place  # of that row
    is_apart: bool  # or else all are drawn at the same quantile
    part: str  # names the values that are added up: if they are apart, those of one scenario and choice


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A row of parameters or of a data table that has a distribution, or bounds for the one-way analysis."""

    label: str  # such as `p_hospital (70+)`. It names blocks; `Model.captions` has the reader's words for it
    stream: str  # names its random numbers. Rows with the same stream are drawn together
    place: Place
    value: Expression
    distribution: str
    lower: Input | None
    upper: Input | None
    sd: Input | None = None
    group: str = ""  # of Dirichlet shares
    size: Input | None = None
    table: UncertainTable | None = None
    alpha: Input | None = None  # also a gamma's shape, or the count of a Dirichlet share
    beta: Input | None = None  # also a gamma's scale

    @property
    def form(self) -> str:
        """Its distribution, with the way in which that is given if it is not the usual one."""
        if self.alpha:
            return "dirichlet by counts" if self.group else f"{self.distribution} by parameters"
        return "lognormal by mean" if self.distribution == "lognormal" and self.sd else self.distribution

    @property
    def has_implied_value(self) -> bool:
        """Whether its value was left empty, and is the mean that its parameters give."""
        return isinstance(self.value, Call) and self.value.function in (SHARE_OF_FIRST, MEAN_OF_GAMMA)

    @property
    def may_misfit(self) -> bool:
        """Whether it has both a value and parameters, which may disagree."""
        return self.alpha is not None and not self.has_implied_value

    @property
    def draws_ignore_value(self) -> bool:
        return self.may_misfit or self.distribution == "uniform"

    @property
    def is_apart(self) -> bool:
        """Whether it is one of a table's values that are drawn apart."""
        return self.table is not None and self.table.is_apart

    @property
    def stream_label(self) -> str:
        """What its random numbers are called. The values of a table that are drawn together share them."""
        return self.table.label if self.table and not self.is_apart else self.label

    @property
    def may_be_exact(self) -> bool:
        """Whether equal bounds make it exact, as they do in a table. Elsewhere they are a slip."""
        return self.table is not None and self.lower is not None


@dataclass(frozen=True, eq=False)
class Bar:
    """What the tornado shows as one: a row of parameters, with all the values of the table that it reads."""

    label: str
    place: Place
    rows: list[Uncertain]


@dataclass(frozen=True, eq=False)
class Rule:
    """How a quantity gets its value in the strata that fit some keys."""

    keys: dict[str, str]
    value: Expression
    place: Place
    row: int | None = None  # its position in the parameters table
    uncertain: Uncertain | None = None
    added: tuple["Rule", ...] = ()  # by sum_over, if some of them are uncertain

    @property
    def is_typed(self) -> bool:
        """Whether it is a typed number, or the mean of typed parameters, and not a user's expression."""
        return isinstance(self.value, Input) or bool(self.uncertain and self.uncertain.has_implied_value)


@dataclass(eq=False)
class Quantity:
    """A parameter, or a step derived from parameters such as a curve's duration."""

    name: str
    rules: list[Rule]
    section: str  # `parameter`, `step`, `time` or `discounting`
    unit: str = ""
    choices: tuple[str, ...] = ()
    # The rule that the workbook reads: an axis for each of `choices`, then one for each dimension
    # (of length 1 if no rule has it as a key).
    selection: Indexes = field(default_factory=lambda: np.zeros((), np.intp))
    dimensions: frozenset[str] = frozenset()  # those that it varies by, also through other quantities
    clocks: frozenset[str] = frozenset()  # likewise. With any, it changes from cycle to cycle of the cohort

    @property
    def is_step(self) -> bool:
        """Whether it is a step of the methods, and not something that the user typed."""
        return isinstance(self.rules[0].value, Step)

    @cached_property
    def uncertain_rows(self) -> set[Uncertain]:
        rules = (part for rule in self.rules for part in rule.added or [rule])
        return {rule.uncertain for rule in rules if rule.uncertain}

    @cached_property
    def input_indexes(self) -> Indexes:
        """For each rule the place of its typed number in `Inputs.numbers`, or -1 if it has an expression."""
        return np.array([rule.value.index if isinstance(rule.value, Input) else -1 for rule in self.rules])

    @cached_property
    def needs(self) -> list[str]:
        computed = (rule.value for rule in self.rules if not isinstance(rule.value, Input))
        return list(dict.fromkeys(name for value in computed for name in names(value)))


@dataclass(frozen=True)
class Node:
    """Each expression here is a bare name or input: anything longer became a quantity of its own."""

    name: str
    label: str
    row: int
    parent: str | None
    split: str
    rest: bool
    share: Expression | None
    count: Expression | None
    onset_age: Expression | None  # a node with no outcome may have one too, to hold later ages against
    outcome: Reward | None  # its DALYs. QALYs and costs are among the model's payoffs
    typed: tuple[TypedValue, ...]
    scenario: str = ""  # as typed
    strategy: str = ""  # the one that it belongs to, by its own row or an ancestor's
    applies: Expression | None = None  # the workbook's step that keeps it out of the other strategies
    enters: str = ""  # the state of the cohort in which its people start, as typed
    delay: Expression | None = None  # if it has an outcome, or enters

    @property
    def timing(self) -> Timing:
        return self.outcome.timing if self.outcome else Timing(None, self.delay, self.onset_age)


@dataclass(frozen=True)
class Split:
    parent: Node
    name: str
    given: tuple[Node, ...]  # children with a share or a count
    rest: Node | None
    scenario: str = ""  # if each strategy divides the parent in its own way
    applies: Expression | None = None  # as a node's


@dataclass(frozen=True)
class TypedCurve:
    """A row of curves.csv. None is an empty cell."""

    intercept: Expression | None
    slope: Expression | None
    points: Series | None
    start: Expression
    flat_until: Expression | None
    end: Expression | None
    floor: Expression | None


@dataclass(frozen=True)
class Curve:
    name: str
    form: str
    time_unit: str
    place: Place
    typed: TypedCurve
    # Where the workbook has each of these: in the typed cell, or in a step.
    intercept: Expression
    slope: Expression
    start: Expression
    flat_until: Expression
    end: Expression
    duration: Name


@dataclass(frozen=True)
class Symptom:
    name: str
    typed_prevalence: Expression
    odds_ratio: Expression | None
    prevalence: Expression  # the workbook's step that applies the odds ratio, or else the typed cell
    weight: Expression
    years: Expression


@dataclass
class SymptomSet:
    name: str
    place: Place
    symptoms: list[Symptom]
    duration: Name
    shares: list[Name]  # of the set's burden, by symptom
    lowest_alone: Name | None = None  # the lowest "this symptom only" share of the pairwise formula


@dataclass
class LifeTables:
    """The life tables that the model reads."""

    sex_dimension: str  # empty if there is none
    sexes: dict[str, str]  # what each of its levels means: `female`, `male`, `both`, or the level itself
    spellings: dict[str, str] = field(default_factory=dict)  # the table that an argument or a level names
    series: dict[str, dict[str, Series]] = field(default_factory=dict)  # by table and sex


@dataclass(frozen=True)
class Correlation:
    first: Uncertain
    second: Uncertain
    rank: Input
    place: Place


@dataclass(frozen=True)
class Benchmark:
    cause: str
    dalys: Expression
    scale: Expression | None


@dataclass(frozen=True)
class PublishedFigure:
    """A published figure, and how to work out ours: columns are summed over the strata that fit."""

    label: str
    keys: dict[str, str]
    result: Expression
    published: Input
    lower: Input | None
    upper: Input | None
    calibrates: tuple[int, ...]  # rows of parameters that were solved to match it
    source: str
    choices: dict[str, str]  # the levels that must be selected for ours to be shown

    @property
    def title(self) -> str:
        return ", ".join([self.label, *self.keys.values(), *self.choices.values()])


@dataclass(frozen=True)
class Inputs:
    """All that can change in a workbook without a rebuild."""

    numbers: NDArray[np.float64]  # one for each of Model.cells
    choices: dict[str, int]
    views: dict[str, int]
    calibrated: frozenset[int]  # rows of parameters

    def __getitem__(self, number: Input) -> float:
        return float(self.numbers[number.index])


@dataclass(eq=False)
class Model:
    source: Source
    settings: Settings
    strata: Strata
    cells: list[Cell]
    inputs: Inputs
    quantities: dict[str, Quantity]  # each after those that it needs
    nodes: dict[str, Node]  # each after its parent
    splits: list[Split]
    lines: list[str]
    memo: list[str]
    uncertain: list[Uncertain]
    correlations: list[Correlation]
    curves: dict[str, Curve]
    symptom_sets: dict[str, SymptomSet]
    life_tables: LifeTables
    series: list[Series]
    benchmarks: list[Benchmark]
    published_figures: list[PublishedFigure]
    notes: list[Note]
    captions: Captions
    economics: Economics | None
    cohort: Cohort | None
    lookups: dict[str, list[Series]]  # the sets of rows of each, by the quantity that picks among them

    @cached_property
    def outcomes(self) -> list[Reward]:
        """The rewards that count in DALYs. A model of costs or QALYs may have none."""
        of_tree = [node.outcome for node in self.nodes.values() if node.outcome]
        return of_tree + (self.cohort.outcomes if self.cohort else [])

    @property
    def payoffs(self) -> list[Reward]:
        """The costs, then the QALYs."""
        return self.economics.payoffs if self.economics else []

    @property
    def perspectives(self) -> dict[str, list[str]]:
        """The categories of cost in each perspective. Without costs they have no effect."""
        return self.settings.perspectives if self.economics and self.economics.categories else {}

    @cached_property
    def rewards(self) -> dict[Column, Reward]:
        return {reward.column: reward for reward in (*self.outcomes, *self.payoffs)}

    @property
    def typed_values(self) -> list[TypedValue]:
        """All that is typed in the rows of the tree and of the costs, and the amounts of the cohort."""
        rows: list[Node | Reward] = [*self.nodes.values(), *self.payoffs]
        of_cohort = self.cohort.typed_values if self.cohort else []
        return [*(typed for row in rows for typed in row.typed), *of_cohort]

    @cached_property
    def from_traces(self) -> list[PerPerson]:
        """What the cohort gives each person who enters, for each reward of each node."""
        return [reward.amount for reward in self.rewards.values() if isinstance(reward.amount, PerPerson)]

    @cached_property
    def timeless(self) -> dict[str, Quantity]:
        """The quantities that have one value in each stratum, as they do not change from cycle to cycle."""
        return {name: quantity for name, quantity in self.quantities.items() if not quantity.clocks}

    @cached_property
    def trace_cells(self) -> int:
        """How many numbers the cohort's traces take in one run: cycles x states x the strata that differ."""
        if not self.cohort:
            return 0
        traces = 0
        for entry in self.cohort.entries:
            dimensions = frozenset().union(*map(self.varies_by, self.cohort.trace_reads(entry)))
            traces += math.prod(len(self.strata.dimensions[name]) for name in dimensions)
        return (
            self.cohort.cycles * sum(len(state.durations) for state in self.cohort.states.values()) * traces
        )

    @property
    def result_names(self) -> list[str]:
        """Every line and total, in the order in which they are reported."""
        return [*self.lines, *SUMMARY_RESULTS, *self.settings.totals, *self.memo]

    @property
    def headlines(self) -> list[str]:
        """The totals that a reader can pick from."""
        return ["DALY", *self.settings.totals, "YLL", "YLD"]

    @property
    def views(self) -> dict[str, list[str]]:
        """The drop-downs that change what is shown, and no result."""
        scenarios = self.strata.scenarios
        views = dict.fromkeys(("scenario", "comparator", "diagram"), scenarios) if len(scenarios) > 1 else {}
        return views | ({"total": self.headlines} if self.outcomes else {})

    @property
    def discount_rates(self) -> list[Name]:
        """That of health, then that of costs if they have their own."""
        has_own = COST_DISCOUNT_RATE.name in self.quantities and any(p.is_cost for p in self.payoffs)
        return [DISCOUNT_RATE, COST_DISCOUNT_RATE] if has_own else [DISCOUNT_RATE]

    @property
    def can_weight_age(self) -> bool:
        weighted = [outcome for outcome in self.outcomes if outcome.is_age_weighted]
        return all(outcome.timing.onset_age and not self.settings.is_annual for outcome in weighted)

    @cached_property
    def drawn(self) -> list[Uncertain]:
        return [row for row in self.uncertain if row.distribution] if self.settings.draws else []

    @cached_property
    def streams(self) -> dict[str, str]:
        """The label of each column of uniform numbers, by its stream."""
        labels: dict[str, str] = {}
        for row in self.drawn:
            labels.setdefault(row.stream, row.stream_label)
        return labels

    @cached_property
    def bars(self) -> list[Bar]:
        bars: dict[object, Bar] = {}
        for row in self.uncertain:
            whole = row.table or row
            key = row.table.label if row.table else row
            bars.setdefault(key, Bar(whole.label, whole.place, [])).rows.append(row)
        return list(bars.values())

    @property
    def drawn_bars(self) -> list[Bar]:
        return [bar for bar in self.bars if bar.rows[0].distribution] if self.drawn else []

    @cached_property
    def correlated(self) -> list[Uncertain]:
        return list(dict.fromkeys(row for pair in self.correlations for row in (pair.first, pair.second)))

    @cached_property
    def tied_bars(self) -> set[Bar]:
        """The bars whose draws are tied to another's: by a correlation, or by reading the same table."""
        streams = {bar: {row.stream for row in bar.rows} for bar in self.bars}
        uses = Counter(stream for of_bar in streams.values() for stream in of_bar)
        uses.update(row.stream for row in self.correlated)
        return {bar for bar, of_bar in streams.items() if any(uses[stream] > 1 for stream in of_bar)}

    @cached_property
    def dirichlet(self) -> dict[str, list[Uncertain]]:
        groups: dict[str, list[Uncertain]] = {}
        for row in self.uncertain:
            if row.group:
                groups.setdefault(row.group, []).append(row)
        return groups

    @property
    def has_other_rates(self) -> bool:
        return bool(self.outcomes) and all(outcome.valued_at for outcome in self.outcomes)

    def moved_by(self, rows: Iterable[Uncertain]) -> set[str]:
        """Return the quantities that these rows reach, directly or through others."""
        varied, moving = set(rows), set[str]()
        for name, quantity in self.quantities.items():
            if varied & quantity.uncertain_rows or moving.intersection(quantity.needs):
                moving.add(name)
        return moving

    def split_of(self, node: Node) -> Split:
        """Return the split of which a node takes the rest."""
        return next(split for split in self.splits if split.rest and split.rest.name == node.name)

    def node_place(self, node: Node, column: str = "") -> Place:
        tree = self.source.tables["tree"]
        return tree.place(tree.rows[node.row], column)

    def input_place(self, number: Input) -> Place:
        name, row, column = self.cells[number.index]
        table = self.source.tables[name]
        return table.place(table.rows[row], column)

    def varies_by(self, expression: Expression) -> frozenset[str]:
        return frozenset().union(*(self.quantities[name].dimensions for name in names(expression)))

    def clocks_of(self, expression: Expression) -> frozenset[str]:
        """Return the clocks, such as time(), that an expression reads directly or through others."""
        read = (
            part.function for part in walk(expression) if isinstance(part, Call) and part.function in CLOCKS
        )
        return frozenset(read).union(*(self.quantities[name].clocks for name in names(expression)))

    def reading(self, name: str, date: Date, duration: int) -> Reading:
        """Return a quantity at a moment, less the parts of that moment that it does not depend on."""
        clocks = self.quantities[name].clocks
        is_dated = TIME in clocks or CURRENT_AGE in clocks
        return Reading(name, date if is_dated else "start", duration if CYCLES_IN_STATE in clocks else 0)
