"""Names the steps in which a workbook discounts and age-weights the years of each outcome."""

from dataclasses import replace

from dalymodel.definition.expressions import ONE, Expression, Name, Number, Step
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, OTHER_DISCOUNT_RATES, Node
from dalymodel.resolve.scope import Scope


def with_valuation(scope: Scope, nodes: list[Node]) -> list[Node]:
    """Return the nodes with their steps named. Outcomes with the same timing share them."""
    by_timing: dict[tuple[object, ...], Node] = {}
    named = []
    for node in nodes:
        if node.outcome == "prevalent":  # it has no years to value, at any rate
            node = replace(node, valued_at=(ONE,) * len(_other_rates(scope)))
        elif node.outcome:
            timing = node.outcome == "lump", node.years, node.onset_age, node.delay
            if timing not in by_timing:
                by_timing[timing] = _with_steps(scope, node)
            node = replace(node, valued=by_timing[timing].valued, valued_at=by_timing[timing].valued_at)
        named.append(node)
    return named


def _other_rates(scope: Scope) -> tuple[float, ...]:
    # If a user's own expression reads the rate, valuing time alone at another rate would be wrong.
    return () if scope.uses_discount_rate else OTHER_DISCOUNT_RATES


def _with_steps(scope: Scope, node: Node) -> Node:
    place = scope.place("tree", node.row, "years")
    rate_cells = {
        rate: scope.derive(f"Discount rate of {rate:.0%}", Number(rate), place, "discounting")
        for rate in _other_rates(scope)
    }

    def step(title: str, method: str, *reads: Expression | None, rate: float | None = None) -> Name:
        value = Step(method, node.name, tuple(filter(None, reads)), rate=rate)
        if rate is None:
            return scope.derive(f"{title}: {node.name}", value, place, "time")
        return scope.derive(f"{title} at {rate:.0%}: {node.name}", value, place, "discounting")

    if node.outcome == "lump":
        title, method = "DALYs per case", "valued lump"
        timing = [node.years, node.delay]
        valued = step(title, method, DISCOUNT_RATE, *timing)
    else:
        title, method = "Valued years", "valued years"
        timing = [AGE_WEIGHTING, node.delay, node.years, node.onset_age]
        parts = [step("Discounted years", "discounted years", DISCOUNT_RATE, node.years)]
        if node.onset_age and not scope.settings.is_annual:
            parts.append(
                step("Age-weighted years", "age-weighted years", DISCOUNT_RATE, node.years, node.onset_age)
            )
        valued = step(title, method, DISCOUNT_RATE, AGE_WEIGHTING, node.delay, *parts)
    valued_at = tuple(step(title, method, cell, *timing, rate=rate) for rate, cell in rate_cells.items())
    return replace(node, valued=valued, valued_at=valued_at)
