"""Expected cells on Diagram."""

import numpy as np

from dalycheck.expected.state import State
from dalymodel.definition.economics import COST, QALY


def expect(state: State) -> None:
    point, scenario = state.point, state.inputs.views["diagram"]
    for name, node in state.model.nodes.items():
        box = {"people": point.summed(point.people[name])[0, scenario, 0]}
        sizes = [state.sizes.people[name]]
        if outcomes := [outcome for outcome in state.model.outcomes if outcome.node == name]:
            box["DALYs"] = point.total_of(outcomes)[0, scenario]
            sizes.append(max(sizes[0], state.sizes.rewards(outcomes)))
        payoffs = [payoff for payoff in state.model.payoffs if payoff.node == name]
        for unit, result in (("QALYs", QALY), ("in costs", COST)):
            if any(payoff.is_cost == (result == COST) for payoff in payoffs):
                counted = [payoff for payoff in point.rewards_of(result) if payoff in payoffs]
                box[unit] = point.total_of(counted)[0, scenario]
                sizes.append(state.sizes.rewards(counted))
        scale = np.array(sizes)[:, None]
        state.add(
            f"diagram/{name}", node.label, list(box.values()), list(box), scale=scale, heading=node.label
        )
