"""The costs and the QALYs of the nodes, and the names in [economics] and [perspectives]."""

from dataclasses import replace

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, find
from dalymodel.definition.economics import COST, COST_DISCOUNT_RATE, QALY, Economics, Payoff, cost_of
from dalymodel.definition.expressions import ZERO, Expression, Step
from dalymodel.definition.model import DISCOUNT_RATE, SUMMARY_RESULTS, Node
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row
from dalymodel.methods import strategies
from dalymodel.resolve.scope import Scope

_NO_CATEGORY = "Uncategorised"


def read_economics(scope: Scope, nodes: dict[str, Node]) -> Economics | None:
    """Return the economic evaluation, or None for a model with neither costs nor QALYs."""
    payoffs = _with_valuation(scope, [*_costs(scope, nodes), *_qalys(scope, nodes)])
    if not payoffs:
        _note_idle_settings(scope)
        return None
    _refuse_taken_names(scope, nodes)
    categories = list(dict.fromkeys(payoff.category for payoff in payoffs if payoff.is_cost))
    place = scope.source.tables["costs" if categories else "tree"].place()
    limits.within(len(categories), limits.COST_CATEGORIES, "categories", place, "Merge some.")
    _read_perspectives(scope, categories)
    has_dalys = any(node.outcome for node in nodes.values())
    effect = _effect(scope, has_dalys, has_qalys=any(not payoff.is_cost for payoff in payoffs))
    threshold = _threshold(scope) if effect else ZERO
    return Economics(payoffs, categories, effect, threshold, scope.settings.currency)


def _costs(scope: Scope, nodes: dict[str, Node]) -> list[Payoff]:
    table = scope.source.tables.get("costs")
    if table is None or table.is_data:
        return []
    limits.within(len(table.rows), limits.COST_ROWS, "rows", table.place(), "Add some up in one expression.")
    if table.rows:
        scope.used.add(COST_DISCOUNT_RATE.name)
    costs = []
    with Errors() as errors:
        for index in range(len(table.rows)):
            with errors.caught():
                costs.append(_cost(scope, nodes, index))
    _note_repeated_rows(scope)
    return costs


def _cost(scope: Scope, nodes: dict[str, Node], index: int) -> Payoff:
    table = scope.source.tables["costs"]
    row = table.rows[index]
    node = nodes[find(row["node"], nodes, "node", table.place(row, "node"))]
    typed, place = strategies.typed_strategy(scope, "costs", index), table.place(row, SCENARIO)
    strategy = strategies.within(typed, node.strategy, node.name, place)
    cells = scope.optionals("costs", index, ("cost", "years", "delay"))
    assert cells["cost"]
    details = ", ".join(filter(None, (row["category"], row["item"], typed)))
    return Payoff(
        name=f"{COST} of {table.describe(row)}",
        label=f"{COST}: {node.label}" + (f" ({details})" if details else ""),
        node=node.name,
        is_cost=True,
        category=row["category"] or _NO_CATEGORY,
        amount=cells["cost"],
        years=cells["years"],
        delay=cells["delay"],
        scenario=typed,
        places=(table.place(row, "cost"), table.place(row, "years"), table.place(row, "delay")),
        applies=None if node.strategy else strategies.indicator(scope, strategy, place),
    )


def _note_repeated_rows(scope: Scope) -> None:
    """Warn of a row that was pasted twice. Rows with names of their own are meant to be two."""
    table, first_rows = scope.source.tables["costs"], dict[tuple[str, ...], Row]()
    for row in table.rows:
        name = "" if row["item"].isdigit() else row["item"]
        cells = (name, *(row[column] for column in ("node", "category", "cost", "years", "delay", SCENARIO)))
        first = first_rows.setdefault(cells, row)
        if first is not row:
            text = (
                f"this row repeats {table.describe(first)}, so that cost is counted twice. Remove it, or "
                "give the two rows names of their own in a column item."
            )
            scope.notes.append(Note(table.place(row, "cost"), text, f"repeated cost: {table.describe(row)}"))


def _qalys(scope: Scope, nodes: dict[str, Node]) -> list[Payoff]:
    table, qalys = scope.source.tables["tree"], []
    for node in nodes.values():
        row = table.rows[node.row]
        if row["outcome"] == "qaly":
            cells = scope.optionals("tree", node.row, ("weight", "years", "delay"))
            assert cells["weight"]
            qalys.append(
                Payoff(
                    name=f"QALYs of {node.name}",
                    label=f"QALYs: {node.label}",
                    node=node.name,
                    is_cost=False,
                    category=row["line"] or node.label,
                    amount=cells["weight"],
                    years=cells["years"],
                    delay=cells["delay"],
                    scenario="",
                    places=(table.place(row, "weight"), table.place(row, "years"), table.place(row, "delay")),
                )
            )
    return qalys


def _with_valuation(scope: Scope, payoffs: list[Payoff]) -> list[Payoff]:
    """Return the payoffs with the step that discounts each. Those with the same timing share it."""
    has_cost_rate = COST_DISCOUNT_RATE.name in scope.parameters
    steps: dict[tuple[Expression | None, ...], Expression] = {}
    valued = []
    for payoff in payoffs:
        rate = COST_DISCOUNT_RATE if payoff.is_cost and has_cost_rate else DISCOUNT_RATE
        timing = rate, payoff.years, payoff.delay
        if timing not in steps and (payoff.years or payoff.delay):
            title = "Discounted years" if payoff.years else "Discount factor"
            step = Step("valued payoff", payoff.name, tuple(filter(None, timing)))
            steps[timing] = scope.derive(f"{title}: {payoff.name}", step, payoff.places[1], "time")
        valued.append(replace(payoff, valued=steps.get(timing)))
    return valued


def _note_idle_settings(scope: Scope) -> None:
    for row in scope.source.rows("model"):
        if row["setting"] in ("threshold", "effect", "perspective"):
            text = "the model has no costs, so this has no effect. Costs go in costs.csv."
            scope.notes.append(Note(scope.settings.place(row["setting"]), text, "no costs"))
            return


def _refuse_taken_names(scope: Scope, nodes: dict[str, Node]) -> None:
    named = {node.line: scope.place("tree", node.row, "line") for node in nodes.values() if node.outcome}
    named |= {name: scope.settings.place("total", name) for name in scope.settings.totals}
    for name, place in named.items():
        if name in (COST, QALY) or name.startswith(cost_of("")):
            raise InputError(place, f"'{name}' holds DALYs, but is the name of another result. Rename it.")


def _read_perspectives(scope: Scope, categories: list[str]) -> None:
    """Spell the categories of each perspective as the costs do."""
    settings = scope.settings
    with Errors() as errors:
        for name, listed in settings.perspectives.items():
            with errors.caught():
                place = settings.place("perspective", name)
                settings.perspectives[name] = [find(text, categories, "category", place) for text in listed]
    counted = {category for listed in settings.perspectives.values() for category in listed}
    for category in categories if settings.perspectives else ():
        if category not in counted:
            text = f"no perspective has the category '{category}', so it is never counted. Add it to one."
            scope.notes.append(Note(settings.place("perspective"), text, f"no perspective: {category}"))


def _effect(scope: Scope, has_dalys: bool, has_qalys: bool) -> str:
    settings = scope.settings
    place = settings.place("effect")
    if not settings.effect:
        if has_dalys and has_qalys:
            text = 'the effect is DALYs averted. To decide on the QALYs, set effect = "QALY" in [economics].'
            scope.notes.append(Note(place, text))
        if has_dalys:
            return "DALY"
        return QALY if has_qalys else ""
    effect = find(settings.effect, [*SUMMARY_RESULTS, *settings.totals, QALY], "effect", place)
    if not has_dalys and not has_qalys:
        text = "no node has a health outcome, so the strategies are compared by their costs alone."
        scope.notes.append(Note(place, text))
        return ""
    if effect == QALY and not has_qalys:
        raise InputError(place, 'no node has the outcome qaly. Add one, or set effect = "DALY".')
    if effect != QALY and not has_dalys:
        raise InputError(place, 'the outcomes of the tree are all QALYs. Set effect = "QALY".')
    return effect


def _threshold(scope: Scope) -> Expression:
    for index, row in enumerate(scope.source.rows("model")):
        if row["setting"] == "threshold":
            return scope.needed_number("model", index, "value")
    if len(scope.strata.scenarios) > 1:
        text = (
            "there is no threshold, so health counts for nothing in the net benefit and the cheapest "
            "strategy wins. The ICERs are not affected. Add one under [economics], as in: threshold = 50000"
        )
        scope.notes.append(Note(scope.settings.place("threshold"), text, "no threshold"))
    return ZERO
