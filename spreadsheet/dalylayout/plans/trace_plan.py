"""Which traces a workbook has. Each is of one person, so strata that differ only in people share one."""

from dataclasses import dataclass

from dalybase import limits
from dalybase.errors import listing
from dalymodel.definition.cohort import Cohort, CohortReward, Entry
from dalymodel.definition.model import OTHER_DISCOUNT_RATES, Model
from dalymodel.resolve.strata_groups import Grouping, StrataGroups


@dataclass(frozen=True, eq=False)
class PlannedTrace:
    entry: Entry
    grouping: Grouping  # of all strata, into the entry's traces
    group: int
    strata: str  # those that share it, in words
    label: str

    @property
    def stratum(self) -> int:
        """One that stands for all that share it."""
        return self.grouping.first[self.group]

    def key(self, part: str) -> str:
        return f"trace/{self.entry.name}/{self.strata}/{part}"


def planned_traces(model: Model) -> list[PlannedTrace]:
    if not model.cohort:
        return []
    groups, traces = StrataGroups(model), []
    for entry in model.cohort.entries:
        grouping = groups.of(*(step for step in model.from_traces if step.entry == entry))
        nodes = listing((model.nodes[name].label for name in entry.nodes), 3)
        for group, strata in enumerate(_distinct(groups.labels(grouping))):
            traces.append(PlannedTrace(entry, grouping, group, strata, f"{nodes}: {strata}".rstrip(": ")))
    return traces


def _distinct(labels: list[str]) -> list[str]:
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} ({number})" for number, label in enumerate(labels, 1)]


def has_ages(cohort: Cohort) -> bool:
    """Whether the traces have a column of ages. All have the same columns."""
    return all(entry.onset_age for entry in cohort.entries)


def rewards_by_rate(model: Model, cohort: Cohort) -> dict[float | None, list[CohortReward]]:
    """Return what a trace works out at the model's discount rates (None), and at each of the others."""
    dalys = [reward for reward in cohort.rewards if reward.kind in ("yld", "yll")]
    others = OTHER_DISCOUNT_RATES if dalys and model.has_other_rates else ()
    return {None: cohort.rewards} | dict.fromkeys(others, dalys)


def at_rate(rate: float | None) -> str:
    """Return the words that end a key or a title at one of those rates."""
    return "" if rate is None else f" at {rate:.0%}"


def per_person_key(entry: Entry, reward: CohortReward, rate: float | None) -> str:
    return f"per person/{entry.name}{at_rate(rate)}/{reward.name}"


def check_size(model: Model, traces: list[PlannedTrace]) -> None:
    """Raise InputError if the traces would not fit in a workbook."""
    if cohort := model.cohort:
        place = model.settings.place("cycles")
        advice = "Merge levels that the cohort reads, or use `dalybook run`, which needs no workbook."
        limits.within(len(traces), limits.WORKBOOK_TRACES, "traces", place, advice)
        columns = len(cohort.readings) + sum(map(len, rewards_by_rate(model, cohort).values()))
        for state in cohort.states.values():
            columns += len(state.durations) * (2 + len(cohort.moves_from(state.name)))
        formulas = len(traces) * cohort.cycles * columns
        what = "formulas in the traces (traces x cycles x columns)"
        limits.within(formulas, limits.WORKBOOK_TRACE_FORMULAS, what, place, f"Use longer cycles. {advice}")
