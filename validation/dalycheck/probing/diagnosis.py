"""Runs the probes on one engine, and traces the cells that differ back to those that were changed."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

from dalycheck.engines import Engine
from dalycheck.expected import Expected, State, expected_cells
from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.dependencies import Readers, References, SpotIndex, formula_at
from dalycheck.probing.compare import Mismatch, mismatches
from dalycheck.probing.routine import Probe
from dalyxlsx.cells import Value
from dalyxlsx.draft import Changes
from dalyxlsx.package import Package
from dalyxlsx.references import Area, Spot

MOST_FAULTS = 50  # past these, more add nothing to the verdict
_MOST_ROUNDS = 6
_MOST_BLOCKS = 3  # with pasted values on one sheet, past which the sheet gets one finding
_MOST_CYCLE_CANDIDATES = 200


@dataclass
class Fault:
    """A root cause: a cell whose inputs are right but whose result is wrong."""

    mismatch: Mismatch
    probe: str  # empty if it differs at today's inputs
    # In a probe: itself, and what follows from it.
    spoiled: dict[Spot, Mismatch] = field(default_factory=dict)


@dataclass
class FaultGroup:
    """Cells that one edit has probably changed, and that get one finding."""

    spots: list[Spot]
    is_pasted: bool


class _WrongCellGraph:
    """Which of the wrong cells read which others."""

    def __init__(self, wrong: Collection[Spot], package: Package, references: References) -> None:
        index = SpotIndex(wrong)
        self._readers = Readers(
            index, wrong, lambda spot: references.areas(formula_at(package, spot), spot[0])
        )
        followers: set[Spot] = set()
        for area, readers in self._readers.of_area.items():
            if inside := list(islice(index.within(area), 2)):  # two show that a reader is not alone there
                followers.update(reader for reader in readers if inside != [reader])
        self.roots = [spot for spot in wrong if spot not in followers]  # they read no other wrong cell

    def downstream(self, root: Spot) -> set[Spot]:
        """Return the wrong cells that read `root`, directly or not. In a circle it is among them."""
        reached: set[Spot] = set()
        seen: set[Area] = set()
        pending = [root]
        while pending:
            for area in self._readers.areas_holding.get(pending.pop(), ()):
                if area not in seen:
                    seen.add(area)
                    pending += [spot for spot in self._readers.of_area[area] if spot not in reached]
                    reached.update(self._readers.of_area[area])
        return reached


class Diagnosis:
    """The faults that one engine has shown so far.

    `constants` holds the right values of changed ones, and `pasted` the cells that have lost their formula.
    """

    def __init__(
        self, blocks: Blocks, engine: Engine, constants: dict[Spot, Value], pasted: list[Spot]
    ) -> None:
        self.pasted = set(pasted)
        self.blocks = blocks
        self.engine = engine
        self.constants = constants
        self.package = blocks.book.package
        self.references = References(self.package.sheets, self.package.names)
        self.faults: dict[Spot, Fault] = {}
        self.wrong_today: dict[Spot, Mismatch] = {}
        self.probes = self.replays = 0
        self._stored = {key for key, block in blocks.found.items() if block.built.kind == "stored"}

    def examine(self, probe: Probe, expected: dict[str, Expected]) -> None:
        """Run a probe and record the faults that it shows.

        Each further round overtypes the known faults with their right values, to uncover any behind them.
        """
        compared = expected
        if probe.about:  # no input moves a stored number
            compared = {key: cells for key, cells in expected.items() if key not in self._stored}
        for round_number in range(_MOST_ROUNDS):
            is_file_as_saved = not probe.about and round_number == 0
            # Pasted values are left in until today's inputs have shown which of them are wrong.
            known = self.pasted | self.faults.keys() if probe.about or self.faults else set()
            patches = {} if is_file_as_saved else self.constants | self._corrections(known, expected)
            for (key, index), value in probe.state.overtyped.items():
                patches[self.blocks.found[key].spot(index)] = value
            self.engine.recalculate(by_sheet(patches | probe.typed))
            wrong = dict(mismatches(self.blocks, compared, self.engine.read))
            if wrong and probe.checks_only and not probe.state.is_garbled:
                wrong |= self._wrong_steps(probe)
            if is_file_as_saved:
                self.wrong_today = wrong
                if self.constants:
                    continue  # restore them first, or the formulas that read them would get the blame
            if not wrong:
                return
            has_new_faults = self._record_faults(probe, wrong)
            if not has_new_faults or len(self.groups()) >= MOST_FAULTS:
                return

    @property
    def count(self) -> int:
        """How many cells are known to be at fault."""
        return len(self.pasted | self.faults.keys())

    def groups(self) -> list[FaultGroup]:
        """Return the faults by block, in the order found. Values pasted all over a sheet are one group."""
        spots = dict.fromkeys([*self.faults, *sorted(self.pasted)])
        keys = {spot: found[0].key for spot in spots if (found := self.blocks.at(spot))}
        pasted_blocks = Counter(sheet for sheet, _ in {(spot[0], keys[spot]) for spot in self.pasted})
        all_over = {
            sheet
            for sheet, count in pasted_blocks.items()
            if count > _MOST_BLOCKS or not self.package.cells(sheet).formula_count
        }
        groups: dict[tuple[bool, str, str], FaultGroup] = {}
        for spot, key in keys.items():
            sheet, is_pasted = spot[0], spot in self.pasted
            place = is_pasted, sheet, "" if is_pasted and sheet in all_over else key
            groups.setdefault(place, FaultGroup([], is_pasted)).spots.append(spot)
        return list(groups.values())

    def _wrong_steps(self, probe: Probe) -> dict[Spot, Mismatch]:
        """Return the cells other than checks that differ in a probe with invalid inputs.

        Steps may overflow or lose their digits on such inputs. A check that only reports them is sound.
        """
        state = State(probe.state.setup, probe.state.inputs, probe.state.typed, probe.state.uniforms)
        overtyped = {key for key, _ in probe.state.overtyped}
        steps = {
            key: cells
            for key, cells in expected_cells(state).items()
            if not cells.is_check and key not in overtyped
        }
        return dict(mismatches(self.blocks, steps, self.engine.read))

    def _corrections(self, spots: set[Spot], expected: dict[str, Expected]) -> dict[Spot, Value]:
        """Return the right value of each of these cells, where the model has one."""
        corrections: dict[Spot, Value] = {}
        for spot in spots:
            found = self.blocks.at(spot)
            if found and (cells := expected.get(found[0].key)):
                value = cells.at(found[1])
                if isinstance(value, str) or (value is not None and not math.isnan(value)):
                    corrections[spot] = value
        return corrections

    def _record_faults(self, probe: Probe, wrong: dict[Spot, Mismatch]) -> bool:
        """Record the root causes among the wrong cells, and return whether any is new."""
        if probe.checks_only and self.count:
            return False  # a known fault is not overtyped here, so it could pass for a fault of the checks
        graph = _WrongCellGraph(wrong, self.package, self.references)
        roots = graph.roots or [self._cause_of_circle(wrong, graph)]
        new = [spot for spot in roots if spot not in self.faults]
        if probe.checks_only:
            new = [spot for spot in new if wrong[spot].cells.is_check]
        # A cell can follow from a fault through cells that differ too little to count. It then still has its
        # own formula, and the next round shows whether it is wrong by itself.
        new = [spot for spot in new if wrong[spot].block.key in self.blocks.rewritten] or new
        for number, root in enumerate(new):
            fault = self.faults[root] = Fault(wrong[root], probe.about)
            if probe.about and number < MOST_FAULTS:  # the others are not listed
                fault.spoiled = {spot: wrong[spot] for spot in sorted(graph.downstream(root) | {root})}
        return bool(new)

    def _cause_of_circle(self, wrong: dict[Spot, Mismatch], graph: _WrongCellGraph) -> Spot:
        """Return the cell to blame when every wrong cell reads another: a rewritten one in the circle."""
        rewritten = [spot for spot, mismatch in wrong.items() if mismatch.block.key in self.blocks.rewritten]
        for spot in rewritten[:_MOST_CYCLE_CANDIDATES]:
            if spot in graph.downstream(spot):
                return spot
        return next(iter(rewritten or wrong))


def by_sheet(typed: dict[Spot, Value]) -> Changes:
    changes: Changes = {}
    for (sheet, position), value in typed.items():
        changes.setdefault(sheet, {})[position] = value
    return changes
