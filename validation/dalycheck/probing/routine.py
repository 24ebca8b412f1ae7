"""Probes: seeded changes to all inputs at once, to expose a formula that is right only by coincidence."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from dalycheck.expected import Setup, State, Typed
from dalycheck.inspection.blocks import Blocks, values_of
from dalycheck.inspection.dependencies import value_at
from dalycheck.inspection.input_cells import as_typed, spot_of
from dalycheck.reference.functions import Array
from dalycheck.reference.uncertainty.distributions import cholesky, correlated_columns
from dalylayout import contents, input_sheets
from dalylayout.blocks import STORED_RUN
from dalymodel.definition.expressions import LOOKUP, Input
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Cell, Inputs, Model, Uncertain
from dalymodel.definition.tables import Table, close
from dalyxlsx.cells import Value
from dalyxlsx.references import Area, Spot, column_number

SEED = 2022


class _Switches(NamedTuple):
    discount_rate: float
    age_weighting: float


_INVALID_PROBES = 2
_SWITCH_SETTINGS = [_Switches(0.05, 0.8), _Switches(0.04, 0), _Switches(0, 0.9), _Switches(0, 0)]
ORDINARY_DISCOUNT_RATE = 0.03
_BOTH_SWITCHES_ON = _Switches(ORDINARY_DISCOUNT_RATE, 0.5)

# Valid inputs. The strength of a probe is about the largest relative change that it makes to a number.
_GENTLE_STRENGTH = 0.25
_MOST_ATTEMPTS = 6
_WEAKENING = 4  # each further attempt divides the strength by this
_SHARE_DROP = (0.05, 1)  # times the strength
_IN_PLACE_OF_ZERO = (0.02, 0.2)  # times the strength
_BOUND_JITTER = 0.01  # times the strength
_OPENED_BOUNDS = 0.5  # times the value: the most by which equal bounds are moved apart
_LARGEST_AGE_SHIFT = 0.3  # times the smallest step between the ages of a life table
_ROW_FACTORS = (0.93, 0.8)  # for the first and the last row of a parameter that is set
_CALIBRATED_CHANCES = (0.0, 0.5, 0.1, 0.03)  # that a parameter's row is marked as calibrated
_EXTREME_TAIL = (1e-5, 1e-4)  # how far an extreme uniform number is from 0 or 1
_UNIFORM_DECIMALS = 12
_NONSENSE = 1e12  # the size of the numbers that are typed over stored runs

# Invalid inputs.
_OUT_OF_RANGE_CHANCES = (0.5, 0.5, 1.0, 0.15, 0.03, 0.5)  # for each number; one probe takes one of these
_OUT_OF_RANGE_FACTORS = (-2, 3)
_FAR_OUT_OF_RANGE = 50  # a further factor, in every fourth probe
_DISCOUNT_RATES_TO_CHECK = (-0.02, ORDINARY_DISCOUNT_RATE, ORDINARY_DISCOUNT_RATE, 1.3)
_TEXT_CHANCE = 0.5  # for each number
_ADDED_ROW_CHANCE = 0.7  # for each table
_CHANGED_HEADER_CHANCE = 0.6
_UNKNOWN_LEVEL_CHANCE = 0.4  # for each drop-down

_MOST_COMBINATIONS_PER_QUANTITY = 500


@dataclass
class Probe:
    """A set of inputs on which to compare the workbook with the reference engine."""

    about: str  # finishes "It is right today, but ..."; empty for today's inputs
    state: State  # the inputs as the reference engine takes them
    typed: dict[Spot, Value]  # the same inputs as cells to overtype
    checks_only: bool = False  # the inputs are invalid, so only the workbook's checks are compared


class Prober:
    """Makes the probes that every workbook gets.

    All draw on one seeded generator, so a change in the order of its calls changes every later probe.
    """

    def __init__(self, blocks: Blocks, setup: Setup, typed: Typed) -> None:
        model = setup.model
        self.blocks, self.book = blocks, blocks.book
        self.setup = setup
        self.model = model
        self.as_typed = typed
        self.typed = replace(typed, hides_edits=True)
        self.random = np.random.default_rng(SEED)
        self.number_spots = [spot_of(model, cell) for cell in model.cells]
        self.provenance_spots = [
            spot_of(model, Cell("parameters", row, "provenance"))
            for row in range(len(model.source.rows("parameters")))
        ]
        self.uncertain_indexes = {
            row: input_indexes(row.value, row.lower, row.upper, row.sd, row.size, row.alpha, row.beta)
            for row in model.uncertain
        }
        self.as_built = values_of(blocks.found["was/As built/numbers"], self.book.package.values)
        self.combinations = _choice_combinations(model)
        self._setting_count = max(len(_SWITCH_SETTINGS), len(self.combinations))
        self._valid_count = max([self._setting_count, *map(len, model.views.values())])
        self.routine_count = self._valid_count + _INVALID_PROBES + setup.layout.has_replay

    def today(self) -> Probe:
        """Return the workbook's present inputs, with unedited numbers exactly as they were built."""
        typed: dict[Spot, Value] = {}
        numbers = self._values_to_type(self.model.inputs)
        for spot, number, as_built in zip(self.number_spots, numbers, self.as_built, strict=True):
            if spot and number == as_built and value_at(self.book.package, spot) != as_built:
                typed[spot] = number
        return Probe("", State(self.setup, self.model.inputs, self.as_typed), typed)

    def routine(self) -> Iterator[Probe]:
        """Yield probes that visit every level of every drop-down, then two with invalid inputs.

        Discounting and age weighting go through all four combinations of on and off.
        """
        previous = None
        for number in range(self._valid_count):
            views = {
                name: (number + shift) % len(levels)
                for shift, (name, levels) in enumerate(self.model.views.items())
            }
            setting = min(number, self._setting_count - 1)
            choices = self.combinations[setting % len(self.combinations)]
            # Moved numbers serve more than one probe, which leaves an engine less to recalculate.
            reuses_numbers = setting % 2 == 1 or number >= self._setting_count
            reused = previous if reuses_numbers else None
            probe = self._valid(setting, choices, views, _GENTLE_STRENGTH, reused)
            previous = probe.state
            yield probe
        if self.setup.layout.has_replay:
            yield self._out_of_date(probe)
        yield self._out_of_range(0)
        yield self._garbled(0)

    # The kinds of probe

    def _valid(
        self,
        number: int,
        choices: dict[str, int],
        views: dict[str, int],
        strength: float,
        reused: State | None = None,
    ) -> Probe:
        """Move every input, or take the numbers of `reused` if they are valid under these choices too."""
        switches = _SWITCH_SETTINGS[number % len(_SWITCH_SETTINGS)]
        state = None
        if reused:
            numbers = reused.inputs.numbers.copy()
            self._set_switches(numbers, switches)
            state = State(self.setup, self._inputs(numbers, choices, views), self.typed, reused.uniforms)
        if not state or not can_be_calculated(state) or _impossible_distributions(state):
            state = self._calculable_state(switches, choices, views, strength)
        settings = [
            f"discounting {'on' if switches.discount_rate else 'off'}",
            f"age weighting {'on' if switches.age_weighting else 'off'}",
            *(
                f"{self.model.captions.choice(name).label}: {self.model.settings.choices[name][level]}"
                for name, level in choices.items()
            ),
        ]
        return self._probe_with_draws(f"with other inputs ({', '.join(settings)})", state)

    def _out_of_date(self, moved: Probe) -> Probe:
        """Let the workbook notice moved inputs. What it then still shows must not follow stored runs."""
        state = State(
            self.setup, moved.state.inputs, replace(self.as_typed, changes_runs=True), moved.state.uniforms
        )
        stored = (
            block
            for key, block in self.blocks.found.items()
            if key in STORED_RUN and block.built.kind == "stored"
        )
        spots = (block.spot(index) for block in stored for index in range(2 * len(block.columns)))
        nonsense: dict[Spot, Value] = {spot: float(self.random.normal(0, _NONSENSE)) for spot in spots}
        return Probe("in which the stored runs are out of date", state, moved.typed | nonsense)

    def _out_of_range(self, number: int) -> Probe:
        """Type negative people, shares over 1 and impossible intervals, which the checks must report."""
        state, numbers = self._starting_point()
        chance = _OUT_OF_RANGE_CHANCES[number % len(_OUT_OF_RANGE_CHANCES)]
        spoiled = self.random.random(len(numbers)) < chance
        if number % 2 == 0:  # keep the distributions possible, so that the draws can be checked as well
            for indexes in self.uncertain_indexes.values():
                spoiled[indexes] = False
        sizes = np.maximum(1, np.abs(numbers))
        if number % 4 == 0:
            sizes *= _FAR_OUT_OF_RANGE
        numbers[spoiled] = (sizes * self.random.uniform(*_OUT_OF_RANGE_FACTORS, len(numbers)))[spoiled]
        self._set_parameter(numbers, DISCOUNT_RATE.name, self.random.choice(_DISCOUNT_RATES_TO_CHECK))
        about = "with invalid inputs, which Checks should flag,"
        return self._probe_with_numbers(about, state, numbers, checks_only=True)

    def _garbled(self, number: int) -> Probe:
        """Type text for numbers, change names and add rows, which the checks must report."""
        model = self.model
        text_chance = 1 if number % 4 == 0 else _TEXT_CHANCE
        numbers = np.where(self.random.random(len(model.cells)) < text_chance, np.nan, model.inputs.numbers)
        spots = [
            spot_of(model, Cell(name, row, c))
            for name, row, columns in self.setup.structural_cells
            for c in columns
        ]
        for name, table in model.source.tables.items():
            if area := self.book.areas.get(f"table/{name}"):
                spots += self._added_cells(table, area)
        overtyped: dict[Spot, Value] = {spot: f"x{self.random.integers(10**9)}" for spot in spots if spot}
        overtyped |= self._other_headers()
        no_level = frozenset(
            key for key in contents.drop_downs(model) if self.random.random() < _UNKNOWN_LEVEL_CHANCE
        )
        typed = replace(as_typed(self.book, model, overtyped), no_level=no_level, pasted=self.typed.pasted)
        state = State(self.setup, self._inputs(numbers, self._random_choices(), {}), typed)
        about = "with text for numbers and with changed rows, which Checks should flag,"
        probe = self._probe(about, state, checks_only=True)
        probe.typed |= overtyped
        return probe

    def _added_cells(self, table: Table, area: Area) -> list[Spot]:
        """Return cells below a table: now and then a new row, and above it a sum that is no row."""
        last_used = max((row.number or 0 for row in table.rows), default=0)
        if area.bottom - 1 <= last_used or self.random.random() > _ADDED_ROW_CHANCE:
            return []
        counted = input_sheets.counted_columns(table)
        rows = {area.bottom - 1: counted, area.bottom: counted + input_sheets.naming_columns(table)[-1:]}
        return [
            (area.sheet, (row, column_number(table.letters[column])))
            for row, columns in rows.items()
            for column in columns
            if column in table.letters
        ]

    def _other_headers(self) -> dict[Spot, Value]:
        """Return changes that rename some headers, and add others to the right of their tables."""
        changes: dict[Spot, Value] = {}
        for header in input_sheets.watched_headers(self.model):
            table, area = self.model.source.tables[header.table], self.book.areas.get(f"table/{header.table}")
            if area is None or self.random.random() > _CHANGED_HEADER_CHANCE:
                continue
            if header.name in table.letters and self.random.random() < 0.5:
                changes[area.sheet, (area.top, column_number(table.letters[header.name]))] = "renamed"
            else:
                column = area.right + int(self.random.choice([1, input_sheets.SPARE_COLUMNS]))
                changes[area.sheet, (area.top, column)] = header.name
        return changes

    # Random inputs

    def _starting_point(self, choices: dict[str, int] | None = None) -> tuple[State, Array]:
        """Return gently moved inputs with discounting and age weighting on, and their numbers to spoil."""
        choices = choices or self._random_choices()
        state = self._calculable_state(_BOTH_SWITCHES_ON, choices, {}, _GENTLE_STRENGTH)
        return state, state.inputs.numbers.copy()

    def _calculable_state(
        self, switches: _Switches, choices: dict[str, int], views: dict[str, int], strength: float
    ) -> State:
        """Return moved inputs, moving them less and less until everything can be calculated.

        A split may be left not adding up: that tests its check.
        """
        original = self.model.inputs.numbers
        uniforms = self._uniforms_with_extremes()
        for attempt in range(_MOST_ATTEMPTS):
            numbers = self._moved_numbers(strength / _WEAKENING**attempt)
            self._set_switches(numbers, switches)
            state = State(self.setup, self._inputs(numbers, choices, views), self.typed, uniforms)
            if impossible := _impossible_distributions(state):
                for row in impossible:
                    for member in self.model.dirichlet.get(row.group, [row]):
                        indexes = self.uncertain_indexes[member]
                        numbers[indexes] = original[indexes]
                state = state.with_numbers(numbers)
            if can_be_calculated(state):
                break
        return state

    def _moved_numbers(self, strength: float) -> Array:
        """Return every number moved by its own amount. A share stays a share, and a zero becomes small."""
        uniform = self.random.uniform
        old = self.model.inputs.numbers
        share_factors = 1 - strength * uniform(*_SHARE_DROP, len(old))
        other_factors = np.exp(strength * uniform(-1, 1, len(old)))
        factors = np.where((old > 0) & (old <= 1), share_factors, other_factors)
        new = np.where(old == 0, strength * uniform(*_IN_PLACE_OF_ZERO, len(old)), old * factors)
        for row in self.model.uncertain:  # alpha and beta are left to move by themselves
            indexes = input_indexes(row.value, row.lower, row.upper, row.sd, row.size)
            if not old[indexes].any():
                continue
            jitter = uniform(0, _BOUND_JITTER * strength, len(indexes))
            if isinstance(row.value, Input):  # a value and its bounds move together
                new[indexes] = old[indexes] * factors[indexes].min() * (1 - jitter)
            else:  # the bounds cannot follow a calculated value, so they hardly move
                new[indexes] = old[indexes] * (1 - jitter * strength)
        for value, lower, upper in self._exact_values():  # opened up, or their draws would go untested
            margin = _OPENED_BOUNDS * (
                min(new[value], 1 - new[value]) if 0 < new[value] < 1 else abs(new[value])
            )
            new[[lower, upper]] = new[value] + margin * uniform(0.5, 1, 2) * [-1, 1]
        for rows in self.model.dirichlet.values():  # the shares keep their sum, and have one sample size
            shares = input_indexes(*(row.value for row in rows))
            sizes = input_indexes(*(row.size for row in rows))
            new[shares] *= old[shares].sum() / (new[shares].sum() or 1)
            new[sizes] = new[sizes[:1]]
        for series in self.model.series:
            if series.form in ("life", LOOKUP):  # the ages keep their order, and the first does not rise
                ages = input_indexes(*series.xs)
                step = np.diff(old[ages]).min() if len(ages) > 1 else 1
                new[ages] = old[ages] - uniform(0, _LARGEST_AGE_SHIFT, len(ages)) * step
        return new

    def _exact_values(self) -> list[list[int]]:
        """Return the indexes of each value of a data table whose bounds are equal, and of those bounds."""
        numbers = self.model.inputs.numbers
        typed = [indexes for row, indexes in self.uncertain_indexes.items() if row.may_be_exact]
        return [indexes for indexes in typed if len(indexes) == 3 and close(*numbers[indexes[1:]])]

    def _set_parameter(self, numbers: Array, name: str, value: float) -> None:
        """Set each row of a parameter a little differently, except rows that have a distribution."""
        rules = self.model.quantities[name].rules
        free = [rule.value for rule in rules if not (rule.uncertain and rule.uncertain.distribution)]
        indexes = input_indexes(*free)
        numbers[indexes] = value * np.linspace(*_ROW_FACTORS, len(indexes))

    def _set_switches(self, numbers: Array, switches: _Switches) -> None:
        self._set_parameter(numbers, DISCOUNT_RATE.name, switches.discount_rate)
        self._set_parameter(
            numbers, AGE_WEIGHTING.name, switches.age_weighting if self.model.can_weight_age else 0
        )

    def _random_choices(self) -> dict[str, int]:
        return {
            name: int(self.random.integers(len(levels)))
            for name, levels in self.model.settings.choices.items()
        }

    def _inputs(self, numbers: Array, choices: dict[str, int], views: dict[str, int]) -> Inputs:
        """Return these inputs with a random set of parameters marked as calibrated."""
        about_one_row = 1 / len(self.provenance_spots)
        chance = self.random.choice([*_CALIBRATED_CHANCES, about_one_row])
        calibrated = frozenset(
            row for row, spot in enumerate(self.provenance_spots) if spot and self.random.random() < chance
        )
        return Inputs(numbers, choices, self.model.inputs.views | views, calibrated)

    def _uniforms_with_extremes(self) -> Array:
        """Return the uniform numbers with an extreme first and last draw, to expose a range cut short."""
        uniforms = self.setup.uniforms.copy()
        if "draws/driver" in self.book.areas:
            ends = [0, -1]
            tails = self.random.uniform(*_EXTREME_TAIL, uniforms[ends].shape).round(_UNIFORM_DECIMALS)
            # Correlated scores add up, and a uniform number that comes too near 1 has few digits left.
            correlated = correlated_columns(self.model)
            scores = special.ndtri(tails[:, correlated]) / np.sqrt(len(correlated))
            tails[:, correlated] = special.ndtr(scores).round(_UNIFORM_DECIMALS)
            is_low = self.random.random((len(ends), 1)) < 0.5
            uniforms[ends] = np.where(is_low, tails, 1 - tails)
        return uniforms

    # From inputs to the cells that hold them

    def _values_to_type(self, inputs: Inputs) -> list[Value]:
        """Return the numbers as cell values, with text for NaN.

        An unchanged number gets the very digits that were built: engines differ on whether the last digits
        make it an edit.
        """
        values: list[Value] = []
        for number, built, stored in zip(
            inputs.numbers.tolist(), self.setup.built.numbers, self.as_built, strict=True
        ):
            if isinstance(stored, float) and close(number, built) and close(stored, built):
                values.append(stored)
            elif math.isnan(number):
                values.append("text")
            else:
                values.append(number)
        return values

    def _probe(self, about: str, state: State, checks_only: bool = False) -> Probe:
        """Return a probe that types the state's numbers, provenances and drop-downs."""
        inputs = state.inputs
        numbers = zip(self.number_spots, self._values_to_type(inputs), strict=True)
        typed: dict[Spot, Value] = {spot: number for spot, number in numbers if spot}
        for row, spot in enumerate(self.provenance_spots):
            if spot:
                typed[spot] = "calibrated" if row in inputs.calibrated else "assumed"
        for key, levels in contents.drop_downs(self.model).items():
            level = "no such level" if key in state.typed.no_level else levels[contents.picked(inputs, key)]
            area = self.book.areas[key]
            typed[area.sheet, (area.top, area.left)] = level
        return Probe(about, state, typed, checks_only)

    def _probe_with_draws(self, about: str, state: State, checks_only: bool = False) -> Probe:
        """Return a probe that also types the uniform numbers of the first and the last draw."""
        probe = self._probe(about, state, checks_only)
        if driver := self.blocks.found.get("draws/driver"):
            for draw in (0, -1):
                for column, uniform in zip(driver.columns, state.uniforms[draw].tolist(), strict=True):
                    probe.typed[driver.area.sheet, (driver.rows[draw], column)] = uniform
        return probe

    def _probe_with_numbers(
        self, about: str, state: State, numbers: Array, checks_only: bool = False
    ) -> Probe:
        return self._probe_with_draws(about, state.with_numbers(numbers), checks_only)


def _impossible_distributions(state: State) -> list[Uncertain]:
    return [row for row, distribution in state.distributions.items() if distribution.problem]


def can_be_calculated(state: State) -> bool:
    of_cohort = state.point.reward_totals.values() if state.model.cohort else ()
    arrays = (cholesky(state.point), *state.point.quantities.values(), *of_cohort)
    return not any(np.isnan(array).any() for array in arrays)


def input_indexes(*parts: object) -> list[int]:
    """Return the places in `Inputs.numbers` of those parts that are typed numbers."""
    return [part.index for part in parts if isinstance(part, Input)]


def _choice_combinations(model: Model) -> list[dict[str, int]]:
    """Return combinations that cover every level of every choice.

    Choices on which one and the same quantity depends are covered in every combination of their levels.
    """
    sizes = {name: len(levels) for name, levels in model.settings.choices.items()}
    combinations = [
        {name: (number + shift) % size for shift, (name, size) in enumerate(sizes.items())}
        for number in range(max(sizes.values(), default=1))
    ]
    for names in dict.fromkeys(quantity.choices for quantity in model.quantities.values()):
        all_levels = itertools.product(*(range(sizes[name]) for name in names))
        for levels in itertools.islice(all_levels, _MOST_COMBINATIONS_PER_QUANTITY):
            wanted = dict(zip(names, levels, strict=True))
            if not any(wanted.items() <= combination.items() for combination in combinations):
                combinations.append(combinations[0] | wanted)
    return combinations
