"""What a cohort's states and moves give, and the same as rewards of each node that enters."""

from dalybase.errors import Errors, InputError
from dalymodel.definition import rewards
from dalymodel.definition.cohort import Cohort, CohortReward, Entry
from dalymodel.definition.model import AGE_WEIGHTING, Node
from dalymodel.definition.rewards import Reward, Role, Timing, TypedValue
from dalymodel.definition.steps import PerPerson
from dalymodel.methods.cohort.structure import first_spelling
from dalymodel.methods.valuation import discount_rate, with_valuation
from dalymodel.resolve.scope import Scope


def read_health(scope: Scope, nodes: dict[str, Node], cohort: Cohort) -> None:
    """Add the YLD and the QALYs of the states, and the YLL of the moves. Costs are read with the others."""
    with Errors() as errors:
        for index in range(len(cohort.states)):
            with errors.caught():
                cohort.rewards += _of_state(scope, cohort, index)
        for index in range(len(cohort.moves)):
            with errors.caught():
                cohort.rewards += _of_move(scope, cohort, index)
    dalys = [reward for reward in cohort.rewards if reward.kind != "qaly"]
    cohort.outcomes = with_valuation(scope, for_nodes(scope, nodes, cohort, dalys))


def _typed(scope: Scope, table: str, index: int, column: str, role: Role) -> TypedValue:
    return TypedValue(role, scope.needed(table, index, column), scope.place(table, index, column))


def _line(scope: Scope, line: str) -> str:
    return first_spelling(scope, line, "line", "tree", "states", "transitions")


def _of_state(scope: Scope, cohort: Cohort, index: int) -> list[CohortReward]:
    row = scope.source.rows("states")[index]
    name, label, found = row["state"], cohort.states[row["state"]].label, []
    if row["disability_weight"]:
        weight = _typed(scope, "states", index, "disability_weight", rewards.DISABILITY_WEIGHT)
        found.append(
            CohortReward(
                "yld", f"YLD of {name}", f"YLD: {label}", _line(scope, row["line"] or name), weight, name
            )
        )
    if row["utility"]:
        utility = _typed(scope, "states", index, "utility", rewards.UTILITY)
        line = _line(scope, row["line"] or label)
        found.append(CohortReward("qaly", f"QALYs of {name}", f"QALYs: {label}", line, utility, name))
    if row["line"] and not found:
        cause = (
            f"'{name}' has no disability_weight and no utility to report on a line. Give it one, or no line."
        )
        raise InputError(scope.place("states", index, "line"), cause)
    return found


def _of_move(scope: Scope, cohort: Cohort, index: int) -> list[CohortReward]:
    row, move = scope.source.rows("transitions")[index], cohort.moves[index]
    if not row["years_lost"]:
        if row["line"]:
            cause = "this move has no years_lost to report on a line. Give it some, or no line."
            raise InputError(scope.place("transitions", index, "line"), cause)
        return []
    value = scope.expression("transitions", index, "years_lost")
    years = TypedValue(rewards.YEARS_LOST, value, scope.place("transitions", index, "years_lost"))
    line = _line(scope, row["line"] or move.name or f"{move.source} to {move.target}")
    name, label = f"YLL of {move.key}", f"YLL: {move.label}"
    return [CohortReward("yll", name, label, line, years, "", (move,), move.scenario, move.applies)]


def for_nodes(
    scope: Scope, nodes: dict[str, Node], cohort: Cohort, given: list[CohortReward]
) -> list[Reward]:
    """Return what rewards of the cohort give each node that enters, from the end of the node's delay."""
    return [
        Reward(
            kind=reward.kind,
            name=f"{reward.name}, after {name}",
            label=f"{reward.label}, after {nodes[name].label}",
            node=name,
            line=reward.line,
            amount=_per_person(scope, cohort, entry, reward),
            timing=Timing(delay=nodes[name].delay, onset_age=entry.onset_age),
            place=reward.amount.place,
        )
        for reward in given
        for entry in cohort.entries
        for name in entry.nodes
    ]


def _per_person(scope: Scope, cohort: Cohort, entry: Entry, reward: CohortReward) -> PerPerson:
    weighting = AGE_WEIGHTING if reward.is_age_weighted else None
    own = filter(None, (reward.amount.value, reward.applies, discount_rate(scope, reward.kind), weighting))
    return PerPerson((*cohort.trace_reads(entry), *own), entry, reward)
