"""Expected cells on Workings and Discounting: the quantities and the tree, by stratum."""

from dalycheck.expected.state import State
from dalycheck.reference.functions import Numbers
from dalylayout import contents
from dalymodel.definition.expressions import Name
from dalymodel.definition.model import OTHER_DISCOUNT_RATES
from dalymodel.definition.rewards import Reward


def expect(state: State) -> None:
    model, point, sizes = state.model, state.point, state.sizes
    for name, quantity in model.timeless.items():
        if quantity.dimensions:
            values, header = point.quantities[name], model.captions.parameter(name).with_name
            state.add_by_stratum(f"value/{name}", name, values, sizes.quantities[name], header)
    for name, node in model.nodes.items():
        state.add_by_stratum(
            f"people/{name}", f"People: {node.label}", point.people[name], sizes.people[name]
        )
    for column, reward in model.rewards.items():
        state.add_by_stratum(
            f"{column.kind}/{column.name}", reward.label, point.reward(reward), sizes.of(column)
        )
    for name in model.result_names if model.outcomes else ():
        state.add_by_stratum(f"result/{name}", name, point.result(name), sizes.result(name))
    for name, shares in contents.symptom_shares(model).items():
        scale = sizes.rewards(outcome for outcome, _ in shares)
        state.add_by_stratum(f"symptom/{name}", f"YLD: {name}", symptom_burden(state, shares), scale)
    for split in model.splits:
        if not split.rest:
            key, title = f"gap/{split.parent.name}/{split.name}", f"Gap in the split {split.name}"
            state.add_by_stratum(
                key, title, point.remainder(split), sizes.people[split.parent.name], split.name
            )
    if model.has_other_rates:
        _discounting(state)


def symptom_burden(state: State, shares: list[tuple[Reward, Name]]) -> Numbers:
    """Return a symptom's part of the burden of some outcomes, in each stratum."""
    return sum(state.point.reward(outcome) * state.point.value(share) for outcome, share in shares)


def _discounting(state: State) -> None:
    for rate in OTHER_DISCOUNT_RATES:
        for name in contents.discounted_lines(state.model) + contents.main_totals(state.model):
            key, title = f"discounted/{rate:.0%}/{name}", f"{name} at {rate:.0%}"
            state.add_by_stratum(key, title, state.point.result(name, rate), state.sizes.result(name))
