"""Expected cells on Diagram."""

from dalycheck.expected.state import State


def expect(state: State) -> None:
    point, scenario = state.point, state.inputs.views["diagram"]
    for name, node in state.model.nodes.items():
        box = {"people": point.summed(point.people[name])[0, scenario, 0]}
        scale = state.sizes.people[name]
        if node.outcome:
            box["DALYs"] = point.burden[name][0, scenario]
            scale = max(scale, state.sizes.dalys([node]))
        state.add(
            f"diagram/{name}", node.label, list(box.values()), list(box), scale=scale, heading=node.label
        )
