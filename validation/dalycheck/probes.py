"""Probes: seeded changes to all inputs at once, to expose a formula that is right only by coincidence."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from dalycheck.blocks import Blocks
from dalycheck.compare import values_of
from dalycheck.expected import Setup, State, Typed
from dalycheck.findings import Spot
from dalycheck.reference.distributions import cholesky
from dalycheck.reference.functions import Array
from dalycheck.structure import spot_of
from dalymodel import contents
from dalymodel.expressions import Input
from dalymodel.model import AGE_WEIGHTING, DISCOUNT_RATE, Cell, Inputs, Model
from dalymodel.tables import close
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.references import column_number

SEED = 2022
_SWITCHES = [(0.05, 0.8), (0.04, 0), (0, 0.9), (0, 0)]  # the discount rate and age weighting


@dataclass
class Probe:
    about: str  # finishes "It is right today, but ..."
    state: State
    typed: dict[Spot, Value]
    checks_only: bool = False


class Prober:
    def __init__(self, blocks: Blocks, setup: Setup, typed: Typed) -> None:
        self.book, self.setup, self.model, self.typed = blocks.book, setup, setup.model, typed
        self.random = np.random.default_rng(SEED)
        model = self.model
        self.spots = [spot_of(model, cell) for cell in model.cells]
        rows = range(len(model.source.rows("parameters")))
        self.provenances = [spot_of(model, Cell("parameters", row, "provenance")) for row in rows]
        self.spreads = {
            row: indexes(row.value, row.lower, row.upper, row.sd, row.size) for row in model.uncertain
        }
        self.can_weight_age = all(node.onset_age or node.outcome == "lump" for node in model.outcomes)
        self.as_built = values_of(blocks.found["was/As built/numbers"], self.book.package.values)

    def today(self) -> Probe:
        cells, typed = self.book.package.cells, dict[Spot, Value]()
        for spot, number, was in zip(
            self.spots, self._numbers(self.model.inputs), self.as_built, strict=True
        ):
            if spot and number == was != cells(spot[0]).value(*spot[1]):
                typed[spot] = number
        return Probe("", State(self.setup, self.model.inputs, self.typed), typed)

    def _numbers(self, inputs: Inputs) -> list[Value]:
        """As they are typed. Engines differ on whether a number's last digits make it an edit."""
        typed: list[Value] = []
        for number, built, was in zip(
            inputs.numbers.tolist(), self.setup.built.numbers, self.as_built, strict=True
        ):
            is_unchanged = isinstance(was, float) and close(number, built) and close(was, built)
            typed.append(was if is_unchanged else "text" if math.isnan(number) else number)
        return typed

    def routine(self) -> Iterator[Probe]:
        """Through every level of every drop-down, and the four settings of discounting and age weighting."""
        combinations = choice_combinations(self.model)
        settings, state = max(len(_SWITCHES), len(combinations)), None
        for number in range(max(settings, *map(len, self.model.views.values()))):
            views = {
                name: (number + shift) % len(own)
                for shift, (name, own) in enumerate(self.model.views.items())
            }
            # Moved numbers serve more than one probe, which leaves an engine less to recalculate.
            own = min(number, settings - 1)
            kept = state if own % 2 or number > own else None
            probe = self._valid(own, combinations[own % len(combinations)], views, 0.25, kept)
            state = probe.state
            yield probe
        yield self._wild(0)
        yield self._garbled(0)

    def _probe(self, about: str, state: State, checks_only: bool = False) -> Probe:
        inputs, typed = state.inputs, dict[Spot | None, Value]()
        typed |= zip(self.spots, self._numbers(inputs), strict=True)
        for row, spot in enumerate(self.provenances):
            typed[spot] = "calibrated" if row in inputs.calibrated else "assumed"
        for key, levels in contents.drop_downs(self.model).items():
            kind, name = key.split("/", 1)
            level = levels[(inputs.choices if kind == "selected" else inputs.views)[name]]
            area = self.book.areas[key]
            typed[area.sheet, (area.top, area.left)] = (
                "no such level" if key in state.typed.no_level else level
            )
        return Probe(about, state, {spot: value for spot, value in typed.items() if spot}, checks_only)

    def _inputs(self, numbers: Array, choices: dict[str, int], views: dict[str, int]) -> Inputs:
        odds = self.random.choice([0.0, 0.5, 0.1, 0.03, 1 / len(self.provenances)])
        calibrated = (
            row for row, spot in enumerate(self.provenances) if spot and self.random.random() < odds
        )
        return Inputs(numbers, choices, self.model.inputs.views | views, frozenset(calibrated))

    def _nudged(self, strength: float) -> Array:
        """Every number moved by its own amount. A share stays a share, and a zero becomes small."""
        model, uniform, old = self.model, self.random.uniform, self.model.inputs.numbers
        factors = np.where(
            (old > 0) & (old <= 1),
            1 - strength * uniform(0.05, 1, len(old)),
            np.exp(strength * uniform(-1, 1, len(old))),
        )
        new = np.where(old == 0, strength * uniform(0.02, 0.2, len(old)), old * factors)
        for row, own in self.spreads.items():  # a value and its bounds move together
            if old[own].any():
                new[own] = old[own] * (factors[own].min() if isinstance(row.value, Input) else 1)
                new[own] *= 1 - uniform(0, 0.01 * strength, len(own)) * (
                    isinstance(row.value, Input) or strength
                )
        for rows in model.dirichlet.values():
            shares, sizes = indexes(*(row.value for row in rows)), indexes(*(row.size for row in rows))
            new[shares] *= old[shares].sum() / (new[shares].sum() or 1)
            new[sizes] = new[sizes[0]]
        for series in model.series:
            if series.form == "life":  # the ages keep their order, and the first does not rise
                ages = indexes(*series.xs)
                new[ages] = old[ages] - uniform(0, 0.3, len(ages)) * np.diff(old[ages]).min()
        return new

    def _set(self, numbers: Array, name: str, value: float) -> None:
        """Sets the rows of a parameter that have no distribution to keep to, each a little differently."""
        rules = self.model.quantities[name].rules
        own = indexes(*(rule.value for rule in rules if not (rule.uncertain and rule.uncertain.distribution)))
        numbers[own] = value * np.linspace(0.93, 0.8, len(own))

    def _switch(self, numbers: Array, rate: float, weighting: float) -> Array:
        self._set(numbers, DISCOUNT_RATE.name, rate)
        self._set(numbers, AGE_WEIGHTING.name, weighting if self.can_weight_age else 0)
        return numbers

    def _sound(
        self, rate: float, weighting: float, choices: dict[str, int], views: dict[str, int], strength: float
    ) -> State:
        """Backs off until everything can be calculated.

        A split may be left not adding up: that tests its check.
        """
        old, uniforms = self.model.inputs.numbers, self._uniforms()
        for attempt in range(6):
            numbers = self._switch(self._nudged(strength / 4**attempt), rate, weighting)
            state = State(self.setup, self._inputs(numbers, choices, views), self.typed, uniforms)
            if impossible := [row for row, d in state.distributions.items() if d.problem]:
                for row in impossible:
                    for other in self.model.dirichlet.get(row.group, [row]):
                        numbers[self.spreads[other]] = old[self.spreads[other]]
                state = State(self.setup, state.inputs, self.typed, uniforms)
            if can_be_calculated(state):
                break
        return state

    def _uniforms(self) -> Array:
        """The first and the last draw made extreme, so that a range that misses one is noticed."""
        uniforms = self.setup.uniforms.copy()
        if "draws/driver" in self.book.areas:
            tails = self.random.uniform(1e-5, 1e-4, uniforms[[0, -1]].shape).round(12)
            # Correlated scores add up, and a uniform number that comes too near 1 has few digits left.
            own = [self.model.drawn.index(row) for row in self.model.correlated]
            tails[:, own] = special.ndtr(special.ndtri(tails[:, own]) / np.sqrt(len(own))).round(12)
            uniforms[[0, -1]] = np.where(self.random.random((2, 1)) < 0.5, tails, 1 - tails)
        return uniforms

    def _with_draws(self, probe: Probe) -> Probe:
        if area := self.book.areas.get("draws/driver"):
            cells = self.book.package.cells(area.sheet)
            columns = [column for column in area.columns if isinstance(cells.value(area.top, column), float)]
            for row, own in ((area.top, probe.state.uniforms[0]), (area.bottom, probe.state.uniforms[-1])):
                probe.typed |= {
                    (area.sheet, (row, c)): u for c, u in zip(columns, own.tolist(), strict=False)
                }
        return probe

    def _valid(
        self,
        number: int,
        choices: dict[str, int],
        views: dict[str, int],
        strength: float,
        kept: State | None = None,
    ) -> Probe:
        """With the moved numbers of `kept`, if they can be calculated under these choices too."""
        (rate, weighting), state = _SWITCHES[number % len(_SWITCHES)], None
        if kept:
            numbers = self._switch(kept.inputs.numbers.copy(), rate, weighting)
            state = State(self.setup, self._inputs(numbers, choices, views), self.typed, kept.uniforms)
        if not state or not can_be_calculated(state) or any(d.problem for d in state.distributions.values()):
            state = self._sound(rate, weighting, choices, views, strength)
        levels = [f"{name} {self.model.settings.choices[name][index]}" for name, index in choices.items()]
        switches = [f"discounting {'on' if rate else 'off'}", f"age weighting {'on' if weighting else 'off'}"]
        return self._with_draws(self._probe(f"with other inputs ({', '.join(switches + levels)})", state))

    def _any_choices(self) -> dict[str, int]:
        return {
            name: int(self.random.integers(len(levels)))
            for name, levels in self.model.settings.choices.items()
        }

    def _starting_point(self, choices: dict[str, int] | None = None) -> State:
        """Gently moved inputs with discounting and age weighting on, for a probe to spoil in its own way."""
        return self._sound(0.03, 0.5, choices or self._any_choices(), {}, 0.25)

    def _wild(self, number: int) -> Probe:
        """Negative people, shares over 1 and impossible intervals: the checks must say so."""
        state = self._starting_point()
        numbers, count = state.inputs.numbers.copy(), len(state.inputs.numbers)
        wild = self.random.random(count) < (0.5, 0.5, 1.0, 0.15, 0.03, 0.5)[number % 6]
        if number % 2 == 0:  # possible distributions, so that the draws can be checked as well
            for own in self.spreads.values():
                wild[own] = False
        sizes = np.maximum(1, np.abs(numbers)) * (1 if number % 4 else 50)
        numbers[wild] = (sizes * self.random.uniform(-2, 3, count))[wild]
        self._set(numbers, DISCOUNT_RATE.name, self.random.choice([-0.02, 0.03, 0.03, 1.3]))
        return self._with_numbers(
            "with invalid inputs, which the checks must catch,", state, numbers, checks_only=True
        )

    def _with_numbers(self, about: str, state: State, numbers: Array, checks_only: bool = False) -> Probe:
        state = State(self.setup, replace(state.inputs, numbers=numbers), self.typed, state.uniforms)
        return self._with_draws(self._probe(about, state, checks_only))

    def _garbled(self, number: int) -> Probe:
        """Text for numbers, changed names and added rows: the workbook must notice."""
        model, chance = self.model, self.random.random
        numbers = np.where(
            chance(len(model.cells)) < (0.5 if number % 4 else 1), np.nan, model.inputs.numbers
        )
        texts = {
            Cell(name, row, column): f"x{self.random.integers(10**9)}"
            for name, row, columns in self.setup.structural_cells
            for column in columns
        }
        cells = {cell: spot for cell in texts if (spot := spot_of(model, cell))}
        extra, added = dict(self.typed.extra_cells), dict[Spot, Value]()
        for name, table in model.source.tables.items():
            area, counted = self.book.areas.get(f"table/{name}"), contents.counted_columns(table)
            extra[name] = extra.get(name, 0) + sum(
                cell.table == name and cell.column in counted and not table.rows[cell.row][cell.column]
                for cell in cells
            )
            for column in counted if area and chance() < 0.7 else ():
                if (
                    area
                    and column in table.letters
                    and area.bottom > max((r.number or 0 for r in table.rows), default=0)
                ):
                    added[area.sheet, (area.bottom, column_number(table.letters[column]))] = "added"
                    extra[name] += 1
        no_level = frozenset(key for key in contents.drop_downs(model) if chance() < 0.4)
        typed = Typed(self.typed.texts | {cell: texts[cell] for cell in cells}, extra, no_level)
        state = State(self.setup, self._inputs(numbers, self._any_choices(), {}), typed)
        probe = self._probe(
            "with text for numbers and with changed rows, which the checks must catch,", state, True
        )
        probe.typed |= added | {spot: texts[cell] for cell, spot in cells.items()}
        return probe


def can_be_calculated(state: State) -> bool:
    return not any(np.isnan(own).any() for own in (cholesky(state.point), *state.point.quantities.values()))


def indexes(*parts: object) -> list[int]:
    return [part.index for part in parts if isinstance(part, Input)]


def choice_combinations(model: Model) -> list[dict[str, int]]:
    """Every level of every choice, and every combination of those that key one and the same quantity."""
    sizes = {name: len(levels) for name, levels in model.settings.choices.items()}
    combinations = [
        {name: (n + i) % size for i, (name, size) in enumerate(sizes.items())}
        for n in range(max(sizes.values(), default=1))
    ]
    for together in dict.fromkeys(quantity.choices for quantity in model.quantities.values()):
        for levels in itertools.islice(itertools.product(*(range(sizes[name]) for name in together)), 500):
            wanted = dict(zip(together, levels, strict=True))
            if not any(wanted.items() <= combination.items() for combination in combinations):
                combinations.append(combinations[0] | wanted)
    return combinations
