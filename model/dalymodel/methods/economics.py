"""The costs and the QALYs of the nodes, and the names in [economics] and [perspectives]."""

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, find
from dalymodel.definition.cohort import Cohort, CohortReward, Move
from dalymodel.definition.economics import COST, COST_DISCOUNT_RATE, QALY, Economics, cost_of
from dalymodel.definition.expressions import ZERO, Expression
from dalymodel.definition.model import SUMMARY_RESULTS, Node
from dalymodel.definition.rewards import (
    DELAY,
    QALYS_PER_CASE,
    UNIT_COST,
    UTILITY,
    YEARS,
    Reward,
    Timing,
    TypedValue,
)
from dalymodel.definition.schemas import QALY_LUMP, QALY_OUTCOMES
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row, is_number
from dalymodel.methods import strategies
from dalymodel.methods.cohort.rewards import for_nodes
from dalymodel.methods.valuation import with_valuation
from dalymodel.resolve.scope import Scope

_NO_CATEGORY = "Uncategorised"


def read_economics(
    scope: Scope, nodes: dict[str, Node], cohort: Cohort | None, outcomes: list[Reward]
) -> Economics | None:
    """Return the economic evaluation, or None for a model with neither costs nor QALYs."""
    costs, tree = _costs(scope, nodes, cohort), scope.source.rows("tree")
    qalys = [_qalys(scope, node) for node in nodes.values() if tree[node.row]["outcome"] in QALY_OUTCOMES]
    if cohort:
        qalys += for_nodes(
            scope, nodes, cohort, [reward for reward in cohort.rewards if reward.kind == "qaly"]
        )
    payoffs = with_valuation(scope, [*costs, *qalys])
    if scope.settings.budget_years:
        text = "this version of dalybook makes no table of the budget, so this has no effect."
        scope.notes.append(Note(scope.settings.place("budget_years"), text))
    if not payoffs:
        _note_idle_settings(scope, ("threshold", "effect", "perspective"))
        return None
    _refuse_taken_names(scope, outcomes)
    categories = list(dict.fromkeys(cost.line for cost in costs))
    place = scope.source.tables["costs" if categories else "tree"].place()
    limits.within(len(categories), limits.COST_CATEGORIES, "categories", place, "Merge some.")
    if categories:
        _read_perspectives(scope, categories)
    else:
        _note_idle_settings(scope, ("perspective",))
    effect = _effect(scope, has_dalys=bool(outcomes), has_qalys=bool(qalys))
    threshold = _threshold(scope, has_costs=bool(costs)) if effect else ZERO
    return Economics(payoffs, categories, effect, threshold, scope.settings.currency)


def _costs(scope: Scope, nodes: dict[str, Node], cohort: Cohort | None) -> list[Reward]:
    if not scope.source.standard_rows("costs"):
        return []
    table = scope.source.tables["costs"]
    limits.within(len(table.rows), limits.COST_ROWS, "rows", table.place(), "Add some up in one expression.")
    scope.used.add(COST_DISCOUNT_RATE.name)
    in_cohort = [*cohort.states, *(move.name for move in cohort.moves if move.name)] if cohort else []
    known, what = dict.fromkeys([*nodes, *in_cohort]), "node, state or move" if cohort else "node"
    costs = []
    with Errors() as errors:
        for index, row in enumerate(table.rows):
            with errors.caught():
                if cohort and row["node"] not in known and row["node"] in (move.key for move in cohort.moves):
                    cause = (
                        "a cost finds a move by its name. Give it one in transitions.csv, and use that here."
                    )
                    raise InputError(table.place(row, "node"), cause)
                name = find(row["node"], known, what, table.place(row, "node"))
                if cohort and name not in nodes:
                    cohort.rewards.append(_cohort_cost(scope, cohort, name, index))
                    costs += for_nodes(scope, nodes, cohort, cohort.rewards[-1:])
                else:
                    costs.append(_cost(scope, nodes, nodes[name], index))
    _refuse_like_names(scope)
    _note_repeated_rows(scope)
    return costs


def _refuse_like_names(scope: Scope) -> None:
    """A cost is known by its name, and commas in a category or an item can give two rows the same one."""
    table, first_rows = scope.source.tables["costs"], dict[str, Row]()
    for row in table.rows:
        first = first_rows.setdefault(table.describe(row), row)
        if first is not row:
            cause = (
                f"this row and row {first.number} are both called '{table.describe(row)}'. Reword its item."
            )
            raise InputError(table.place(row, "item"), cause)


def _names(scope: Scope, row: Row, label: str, strategy: str) -> tuple[str, str, str]:
    """Return a cost's name, its label and its category."""
    details = ", ".join(filter(None, (row["category"], row["item"], strategy)))
    return (
        f"{COST} of {scope.source.tables['costs'].describe(row)}",
        f"{COST}: {label}" + (f" ({details})" if details else ""),
        row["category"] or _NO_CATEGORY,
    )


def _cost(scope: Scope, nodes: dict[str, Node], node: Node, index: int) -> Reward:
    table = scope.source.tables["costs"]
    row = table.rows[index]
    typed, place = strategies.typed_strategy(scope, "costs", index), table.place(row, SCENARIO)
    strategy = strategies.within(typed, node.strategy, node.name, place)
    roles = {"cost": UNIT_COST, "years": YEARS, "delay": DELAY}
    cells = scope.optionals("costs", index, roles)
    name, label, category = _names(scope, row, node.label, typed)
    return Reward(
        kind="cost",
        name=name,
        label=label,
        node=node.name,
        line=category,
        amount=cells["cost"],
        timing=Timing(cells["years"], cells["delay"] or _delay_from_the_tree(scope, nodes, node, row)),
        place=table.place(row, "years"),
        typed=scope.typed_values("costs", index, roles, cells),
        scenario=typed,
        applies=None if node.strategy else strategies.indicator(scope, strategy, place),
    )


def _cohort_cost(scope: Scope, cohort: Cohort, subject: str, index: int) -> CohortReward:
    table = scope.source.tables["costs"]
    row, state = table.rows[index], cohort.states.get(subject)
    for column in ("years", "delay"):
        if row[column]:
            when = "a state is paid for each year in it" if state else "a move is paid at each move"
            advice = "To limit it to some cycles, write the cost as in: if(cycle() <= 2, 100, 0)"
            raise InputError(table.place(row, column), f"the cost of {when}. Empty {column}. {advice}")
    strategy, place = strategies.typed_strategy(scope, "costs", index), table.place(row, SCENARIO)
    moves = tuple(move for move in cohort.moves if move.name == subject)
    if len(moves) == 1:
        strategies.within(strategy, moves[0].scenario, subject, place)
    if not strategy:
        _note_unpaid_twins(scope, cohort, moves)
    # One strategy's cost gets no cell of its own, as it may have no value in the others.
    amount = scope.expression("costs", index, "cost") if strategy else scope.needed("costs", index, "cost")
    return CohortReward(
        "cost",
        *_names(scope, row, state.label if state else subject, strategy),
        amount=TypedValue(UNIT_COST, amount, table.place(row, "cost")),
        state=subject if state else "",
        moves=moves,
        scenario=strategy,
        applies=strategies.indicator(scope, strategy, place),
    )


def _note_unpaid_twins(scope: Scope, cohort: Cohort, paid: tuple[Move, ...]) -> None:
    """Warn of a strategy's row for the same move that lacks the name by which a cost finds it."""
    for move in cohort.moves:
        twin = next(
            (other for other in paid if (other.source, other.target) == (move.source, move.target)), None
        )
        if twin and twin.scenario and move.scenario and not move.name:
            text = f"this move has no name, so the cost of '{twin.name}' is not paid for it. Give it one."
            scope.notes.append(Note(move.place, text, f"unnamed move: {move.key}"))


def _delay_from_the_tree(scope: Scope, nodes: dict[str, Node], node: Node, row: Row) -> Expression | None:
    """Return the delay of a cost that has none of its own, or warn that it falls due before its node."""
    table, tree = scope.source.tables["costs"], scope.source.rows("tree")
    if scope.source.format >= 3 and tree[node.row]["delay"]:
        return scope.optional("tree", node.row, "delay")
    if delayed := _delayed_with(nodes, node, tree):
        delay = tree[delayed.row]["delay"]
        text = (
            f"this cost has no delay, so it is paid at the start, but '{delayed.name}' has a delay of "
            f"{delay}. Type {delay} here to discount the cost as the health is, or 0 if it is paid at once."
        )
        scope.notes.append(Note(table.place(row, "delay"), text, f"cost delay: {table.describe(row)}"))
    return None


def _delayed_with(nodes: dict[str, Node], node: Node, tree: list[Row]) -> Node | None:
    """Return a delayed node that this one is likely to go with: itself, an ancestor, or a branch."""

    def is_delayed(other: Node) -> bool:
        delay = tree[other.row]["delay"]
        return bool(delay) and not (is_number(delay) and float(delay) == 0)

    timed = node
    while timed.parent and not tree[timed.row]["delay"]:
        timed = nodes[timed.parent]
    if is_delayed(timed):
        return timed
    # A node with no outcome can have no delay, and leaves it to its branches. A root is the start itself.
    branches = [other for other in nodes.values() if other.parent == node.name and tree[other.row]["outcome"]]
    if node.parent and not tree[node.row]["outcome"] and branches and all(map(is_delayed, branches)):
        return branches[0]
    return None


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


def _qalys(scope: Scope, node: Node) -> Reward:
    is_lump = scope.source.rows("tree")[node.row]["outcome"] == QALY_LUMP
    roles = {"weight": UTILITY, "years": QALYS_PER_CASE if is_lump else YEARS, "delay": DELAY}
    cells = scope.optionals("tree", node.row, roles)
    # A lump is an amount that falls due once, like a cost with no years.
    amount, years = (cells["years"], None) if is_lump else (cells["weight"], cells["years"])
    return Reward(
        kind="qaly",
        name=f"QALYs of {node.name}",
        label=f"QALYs: {node.label}",
        node=node.name,
        line=scope.source.rows("tree")[node.row]["line"] or node.label,
        amount=amount,
        timing=Timing(years, cells["delay"]),
        place=scope.place("tree", node.row, "years"),
        typed=scope.typed_values("tree", node.row, roles, cells),
    )


def _note_idle_settings(scope: Scope, idle: tuple[str, ...]) -> None:
    for row in scope.source.rows("model"):
        if row["setting"] in idle:
            text = "the model has no costs, so this has no effect. Costs go in costs.csv."
            scope.notes.append(Note(scope.settings.place(row["setting"]), text, "no costs"))
            return


def _refuse_taken_names(scope: Scope, outcomes: list[Reward]) -> None:
    named = {outcome.line: outcome.line_place for outcome in outcomes}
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


def _threshold(scope: Scope, has_costs: bool) -> Expression:
    for index, row in enumerate(scope.source.rows("model")):
        if row["setting"] == "threshold":
            return scope.needed_number("model", index, "value")
    if has_costs and len(scope.strata.scenarios) > 1:
        text = (
            "there is no threshold, so health counts for nothing in the net benefit and the cheapest "
            "strategy wins. The ICERs are not affected. Add one under [economics], as in: threshold = 50000"
        )
        scope.notes.append(Note(scope.settings.place("threshold"), text, "no threshold"))
    return ZERO
