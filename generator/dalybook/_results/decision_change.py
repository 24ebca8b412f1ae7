"""What some changes to a model do to its costs and to its decision."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dalybook._results.decision import at_threshold, money
from dalybook._results.effects import TotalsChange
from dalybook._results.formatting import number
from dalybook._results.totals import Totals
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.economics.appraisal import base_case
from dalymodel.definition.economics import COST, FRONTIER, QALY, cost_of
from dalymodel.definition.model import Model

_NET_BENEFIT = "Incremental net benefit"
_ICER = "ICER"


@dataclass(frozen=True)
class _Standing:
    """The base case of one version of a model. It is empty if that has neither costs nor QALYs."""

    totals: Totals  # those that separate changes add up to
    icers: Totals
    places: dict[str, str]  # each strategy's status, with its ICER if it has one
    best: str = ""  # empty if there is no decision, or it cannot be calculated
    setting: str = ""  # the threshold, in words
    rounding: float = 0.0  # of a net benefit, which is a difference of far larger sums


@np.errstate(all="ignore")
def _standing(model: Model | None, comparator: str | None) -> _Standing:
    if not model or not model.economics:
        return _Standing({}, {}, {})
    economics, names, point = model.economics, model.strata.scenarios, Evaluation(model, model.inputs)
    appraisal = base_case(point)
    columns = {COST: appraisal.cost[0]} if economics.categories else {}
    if len(economics.categories) > 1:
        columns |= {cost_of(category): point.total(cost_of(category))[0] for category in economics.categories}
    if economics.has_qalys:
        columns[QALY] = point.total(QALY)[0]
    found = {
        (name, total): float(column[s]) for s, name in enumerate(names) for total, column in columns.items()
    }
    if len(names) == 1 or not np.isfinite(appraisal.net_benefit).all():
        return _Standing(found, {}, {})
    if comparator in names:
        gains = appraisal.net_benefit[0] - appraisal.net_benefit[0, names.index(comparator)]
        found |= {(name, _NET_BENEFIT): float(gains[s]) for s, name in enumerate(names) if name != comparator}

    frontier, icers, places = appraisal.frontier, {}, {}
    if economics.effect:
        places = {names[s]: frontier.statuses[s] for s in frontier.order}
        places[names[frontier.members[0]]] = f"{FRONTIER}, the cheapest"
    for previous, member in zip(frontier.members, frontier.members[1:], strict=False):
        icers[names[member], _ICER] = float(frontier.icer[member])
        icer = f"{money(economics, number(frontier.icer[member]))} per {economics.effect_unit}"
        places[names[member]] = f"{FRONTIER}, {icer} against {names[previous]}"
    best = names[frontier.best(appraisal.threshold)]
    return _Standing(found, icers, places, best, at_threshold(appraisal), appraisal.benefit_tie)


class DecisionChange(TotalsChange):
    """The costs, QALYs, net benefits and decision before and after. All is empty if neither side has any.

    `alone` gives the old model with each cause applied to it on its own. `old` is None if it is not valid.
    """

    def __init__(self, old: Model | None, new: Model, alone: Iterable[tuple[str, Model]]) -> None:
        # The comparator is only a view, so both sides take the same one.
        shown = new.strata.scenarios[new.inputs.views["comparator"]]
        shared = [name for name in (shown, *new.strata.scenarios) if not old or name in old.strata.scenarios]
        self._comparator = shared[0] if shared else None
        was, now = _standing(old, self._comparator), _standing(new, self._comparator)
        self._was, self._now = was, now
        explained = [key for key in was.totals if key in now.totals]
        rounding = {_NET_BENEFIT: max(was.rounding, now.rounding)}
        super().__init__(was.totals | was.icers, now.totals | now.icers, explained, rounding)
        counted = Evaluation(new, new.inputs).counted_categories if new.economics else []
        categories = new.economics.categories if new.economics else []
        self._uncounted = [cost_of(category) for category in categories if category not in counted]
        self._has_damage = False
        self._captions = new.captions
        self._best_alone: dict[str, str] = {}
        for cause, model in alone if was.totals else ():
            standing = _standing(model, self._comparator)
            self.add_cause(cause, standing.totals)
            if was.best and standing.best not in ("", was.best):
                self._best_alone[cause] = standing.best

    def allow_for_damage(self, before: Totals, after: Totals) -> None:
        """Take the costs that workbooks with altered formulas show, and claim nothing of their decision."""
        super().allow_for_damage(before, after)
        self._has_damage = True

    def _total_lines(self) -> list[str]:
        """Return a line for each total that changed, with what each change does to the main ones."""
        lines = []
        for (_, total), (line, *effects) in self.lines(self._captions).items():
            if total in self._uncounted:
                lines.append(f"{line}, outside the perspective")
            elif total != _ICER:
                lines.append(line)
            if total in (COST, QALY, _NET_BENEFIT):
                lines += effects
        return lines

    def _totals_title(self) -> str:
        words = {COST: "Costs", QALY: "QALYs", _NET_BENEFIT: f"net benefit against {self._comparator}"}
        present = {total for _, total in self.before | self.after}
        subjects = [word for total, word in words.items() if total in present]
        return f"{', '.join(subjects[:-1])} and {subjects[-1]}" if len(subjects) > 1 else "".join(subjects)

    def decision_lines(self) -> list[str]:
        """Return the best strategy before and after, what alone changes it, and moves on the frontier."""
        old, new = self._was, self._now
        if not old.best and not new.best:
            return []
        if not old.best:
            lines = [f"The best strategy is {new.best}, {new.setting}. There is no earlier one to compare."]
        elif not new.best:
            lines = [f"The best strategy was {old.best}, {old.setting}. Now there is no decision."]
        else:
            verb = (
                f"is still {new.best}" if old.best == new.best else f"changes from {old.best} to {new.best}"
            )
            earlier = "" if old.setting == new.setting else f" (before, {old.setting})"
            lines = [f"The best strategy {verb}, {new.setting}{earlier}."]
        lines += [
            f"    {best} would be the best with this alone: {self._captions.parameter(cause).with_name}"
            for cause, best in self._best_alone.items()
        ]
        lines += _moves(old.places, new.places)
        if self._has_damage:
            lines.append("This is what the inputs give. Altered formulas may show another decision.")
        return lines

    def sections(self) -> dict[str, list[str]]:
        if not self.exists:
            return {}
        lines = self._total_lines() or ["unchanged"]
        if self._has_damage:
            lines.append("Altered formulas count only in total costs, and only where they give a number.")
        return {self._totals_title(): lines, "Decision, in the base case": self.decision_lines()}


def _moves(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """Return a line for each strategy whose place on or off the frontier has changed."""
    if not old or not new:
        return []
    lines = []
    for name in new | old:
        was, now = old.get(name, "not in the model"), new.get(name, "not in the model")
        if was.startswith(FRONTIER) != now.startswith(FRONTIER):
            verb = "joins" if now.startswith(FRONTIER) else "leaves"
            lines.append(f"{name} {verb} the frontier: {was} -> {now}")
        elif was != now:
            lines.append(f"{name}: {was} -> {now}")
    return lines
