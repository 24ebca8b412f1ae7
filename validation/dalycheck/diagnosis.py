"""Runs the probes on one engine, and traces the cells that differ back to those that were changed."""

from dataclasses import dataclass, field

from dalycheck.blocks import Blocks
from dalycheck.compare import Mismatch, mismatches
from dalycheck.dependencies import References, SpotIndex
from dalycheck.engines import Engine
from dalycheck.expected import Expected, State, expected_cells
from dalycheck.findings import Spot
from dalycheck.probes import Probe
from dalymodel import contents
from dalymodel.xlsx.cells import Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import Area

MOST_FAULTS = 50  # past these, more add nothing to the verdict
_MOST_ROUNDS = 6


@dataclass
class Fault:
    """A cell that differs although all that it reads is right."""

    mismatch: Mismatch
    probe: str  # empty if it differs at today's inputs
    followers: int = 0
    totals: list[Mismatch] = field(default_factory=list)  # the headline totals among them


class Diagnosis:
    def __init__(self, blocks: Blocks, engine: Engine, constants: dict[Spot, Value]) -> None:
        self.blocks, self.engine, self.constants = blocks, engine, constants
        self.package = blocks.book.package
        self.references = References(self.package.sheets, self.package.names)
        self.faults: dict[Spot, Fault] = {}
        self.wrong_today: dict[Spot, Mismatch] = {}
        self.probes = 0

    def examine(self, probe: Probe, expected: dict[str, Expected]) -> None:
        """Each fault found is overtyped with its right value, which uncovers any other fault behind it."""
        for attempt in range(_MOST_ROUNDS):
            as_it_is = not probe.about and attempt == 0
            patches = {} if as_it_is else self.constants | self._patches(expected)
            patches |= {self.blocks.found[key].spot(i): x for (key, i), x in probe.state.overtyped.items()}
            self.engine.recalculate(by_sheet(patches | probe.typed))
            wrong = dict(mismatches(self.blocks, expected, self.engine.read))
            if wrong and probe.checks_only and not probe.state.is_garbled:
                wrong |= self._upstream(probe)
            if as_it_is:
                self.wrong_today = wrong
                if self.constants:
                    continue
            if not wrong or not self._trace(probe, wrong) or len(self.faults) >= MOST_FAULTS:
                return

    def _upstream(self, probe: Probe) -> dict[Spot, Mismatch]:
        """Steps that overflow or lose their digits on nonsense. A check that only reports them is sound."""
        state = State(probe.state.setup, probe.state.inputs, probe.state.typed, probe.state.uniforms)
        overtyped = {key for key, _ in probe.state.overtyped}
        steps = {
            key: cells
            for key, cells in expected_cells(state).items()
            if not cells.is_check and key not in overtyped
        }
        return dict(mismatches(self.blocks, steps, self.engine.read))

    def _patches(self, expected: dict[str, Expected]) -> dict[Spot, Value]:
        patches: dict[Spot, Value] = {}
        for spot, fault in self.faults.items():
            if cells := expected.get(fault.mismatch.block.key):
                value = cells.values.flat[fault.mismatch.index]
                if value is not None and value == value:
                    patches[spot] = value if isinstance(value, str) else float(value)
        return patches

    def _trace(self, probe: Probe, wrong: dict[Spot, Mismatch]) -> bool:
        """Records the roots among the cells that differ, and says whether any is new."""
        index, readers = SpotIndex(wrong), dict[Area, list[Spot]]()
        for spot in wrong:
            for area in set(
                self.references.areas(self.package.cells(spot[0]).formula(*spot[1]) or "", spot[0])
            ):
                readers.setdefault(area, []).append(spot)
        read_in: dict[Spot, list[Area]] = {}
        following: set[Spot] = set()
        for area, own in readers.items():
            inside = list(index.within(area))
            for spot in inside:
                read_in.setdefault(spot, []).append(area)
            following.update(spot for spot in own if inside and inside != [spot])
        # In a circular reference every cell follows from another; then the one that was rewritten is the
        # cause.
        roots = [spot for spot in wrong if spot not in following] or self._in_cycle(wrong, readers, read_in)
        if probe.checks_only and self.faults:
            return False  # a known fault is not overtyped here, so it could pass for a fault of the checks
        new = [
            s for s in roots if s not in self.faults and (wrong[s].cells.is_check or not probe.checks_only)
        ]
        # A cell can follow from a fault through cells that differ too little to count. It then still has its
        # own formula, and the next round shows whether it is wrong by itself.
        new = [spot for spot in new if wrong[spot].block.key in self.blocks.rewritten] or new
        totals = contents.main_totals(probe.state.model)
        for number, root in enumerate(new):
            fault = self.faults[root] = Fault(wrong[root], probe.about)
            if number < MOST_FAULTS:
                reached = _reached(root, readers, read_in)
                fault.followers = len(reached - {root})
                results = (
                    wrong[spot] for spot in sorted(reached | {root}) if wrong[spot].block.key == "results"
                )
                fault.totals = [m for m in results if m.cells.labels(m.index)[0] in totals]
        return bool(new)

    def _in_cycle(
        self, wrong: dict[Spot, Mismatch], readers: dict[Area, list[Spot]], read_in: dict[Spot, list[Area]]
    ) -> list[Spot]:
        rewritten = [spot for spot, mismatch in wrong.items() if mismatch.block.key in self.blocks.rewritten]
        circular = (spot for spot in rewritten[:200] if spot in _reached(spot, readers, read_in))
        return [next(circular, next(iter(rewritten or wrong)))]


def _reached(root: Spot, readers: dict[Area, list[Spot]], read_in: dict[Spot, list[Area]]) -> set[Spot]:
    reached, seen, pending = set[Spot](), set[Area](), [root]
    while pending:
        for area in read_in.get(pending.pop(), ()):
            if area not in seen:
                seen.add(area)
                pending += [spot for spot in readers[area] if spot not in reached]
                reached.update(readers[area])
    return reached


def by_sheet(typed: dict[Spot, Value]) -> Changes:
    changes: Changes = {}
    for (sheet, at), value in typed.items():
        changes.setdefault(sheet, {})[at] = value
    return changes
