"""The decision tree: its nodes, each after its parent, and their splits."""

from dataclasses import replace
from typing import cast

from dalybase import limits
from dalybase.errors import Errors, InputError, find
from dalymodel.definition import rewards
from dalymodel.definition.expressions import Expression
from dalymodel.definition.model import Node, Split
from dalymodel.definition.rewards import Reward, RewardKind, Timing
from dalymodel.definition.schemas import OUTCOMES, QALY_LUMP
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.tables import Row
from dalymodel.methods import strategies
from dalymodel.methods.valuation import with_valuation
from dalymodel.resolve.scope import Scope

# The columns that each outcome needs, and those that it may have.
_COLUMNS = {
    "": ((), ("onset_age",)),
    "yld": (("weight", "years"), ("onset_age", "delay", "line")),
    "yll": (("years",), ("onset_age", "delay", "line")),
    "lump": (("years",), ("onset_age", "delay", "line")),
    "prevalent": (("weight",), ("line",)),
    "qaly": (("weight", "years"), ("onset_age", "delay", "line")),
    QALY_LUMP: (("years",), ("onset_age", "delay", "line")),
}
_LATER_OUTCOMES = {"prevalent": 2, "qaly": 2, QALY_LUMP: 3}  # with the first format that has each
# In the order of their checks.
_ROLES = {
    "share": rewards.SHARE,
    "weight": rewards.DISABILITY_WEIGHT,
    "count": rewards.COUNT,
    "years": rewards.YEARS,
    "onset_age": rewards.ONSET_AGE,
    "delay": rewards.DELAY,
}


def read_nodes(scope: Scope) -> tuple[dict[str, Node], list[Split]]:
    table = scope.source.tables["tree"]
    limits.within(len(table.rows), limits.NODES, "nodes", table.place(), "Use a dimension for what repeats.")
    read = read_rows(scope)
    has_more = scope.source.standard_rows("costs") or scope.source.standard_rows("states")
    if not has_more and not any(row["outcome"] for row in table.rows):
        advice = "Give at least one yld, yll, lump, prevalent or qaly, or add costs.csv."
        raise InputError(table.place(), f"no node has an outcome. {advice}")
    ordered = _with_strategies(scope, _parents_first(scope, read))
    nodes = {node.name: node for node in ordered}
    for outcome in with_valuation(scope, [node.outcome for node in ordered if node.outcome]):
        nodes[outcome.node] = replace(nodes[outcome.node], outcome=outcome)
    return nodes, _splits(scope, nodes)


def read_rows(scope: Scope) -> list[Node]:
    """Return a node for each row of the tree, or raise the errors in all of them."""
    rows = scope.source.rows("tree")
    known = dict.fromkeys(row["node"] for row in rows)
    nodes = []
    with Errors() as errors:
        for index, row in enumerate(rows):
            with errors.caught():
                nodes.append(_node(scope, index, row, known))
    return nodes


def _node(scope: Scope, index: int, row: Row, known: dict[str, None]) -> Node:
    name, rest = row["node"], row["share"].casefold() == "rest"
    parent = (
        find(row["parent"], known, "node", scope.place("tree", index, "parent")) if row["parent"] else None
    )
    _check_people(scope, index, row, rest)
    enters = scope.source.tables["tree"].standard_cell(row, "enters")
    _check_outcome(scope, index, row, enters)
    columns = ["share", "count", "weight", "years", "onset_age", "delay"]
    cells = scope.optionals("tree", index, columns[1:] if rest else columns)
    has_dalys = row["outcome"] in OUTCOMES
    if not has_dalys:  # QALYs are read with the costs
        cells |= dict.fromkeys(("weight", "years") if enters else ("weight", "years", "delay"))
    roles = _ROLES | ({"years": rewards.DALYS_PER_CASE} if row["outcome"] == "lump" else {})
    return Node(
        name=name,
        label=row["label"] or name,
        row=index,
        parent=parent,
        split=row["split"],
        rest=rest,
        share=cells.get("share"),
        count=cells["count"],
        onset_age=cells["onset_age"],
        outcome=_outcome(scope, index, row, cells) if has_dalys else None,
        typed=scope.typed_values("tree", index, roles, cells),
        scenario=strategies.typed_strategy(scope, "tree", index),
        enters=enters,
        delay=cells["delay"],
    )


def _check_people(scope: Scope, index: int, row: Row, rest: bool) -> None:
    name = row["node"]
    if not row["parent"] and (not row["count"] or row["share"] or row["split"]):
        cause = f"'{name}' has no parent, so it needs a count, and no share or split."
        raise InputError(scope.place("tree", index, "count"), cause)
    if bool(row["share"]) == bool(row["count"]):
        cause = f"'{name}' needs either a share or a count, and not both."
        raise InputError(scope.place("tree", index, "share"), cause)
    if rest and not row["split"]:
        cause = f"'{name}' has the share `rest`. Under split, name the set of branches that it completes."
        raise InputError(scope.place("tree", index, "split"), cause)


def _check_outcome(scope: Scope, index: int, row: Row, enters: str) -> None:
    if since := _LATER_OUTCOMES.get(row["outcome"]):
        scope.need_format(since, f"the outcome {row['outcome']}", scope.place("tree", index, "outcome"))
    needed, allowed = _COLUMNS[row["outcome"]]
    if enters and row["outcome"] != "prevalent":
        allowed += ("delay",)
    elif enters:
        cause = "a prevalent outcome has no start. Let a node of its own enter the cohort."
        raise InputError(scope.place("tree", index, "enters"), cause)
    kind = f"the outcome {row['outcome']}" if row["outcome"] else "a node with no outcome"
    for column in ("weight", "years", "onset_age", "delay", "line"):
        place = scope.place("tree", index, column)
        if column in needed and not row[column]:
            raise InputError(place, f"'{row['node']}' has {kind}, which needs {column}. Fill it in.")
        if row[column] and column not in needed + allowed:
            raise InputError(place, f"{kind} would ignore {column}. Empty it, or change the outcome.")


def _outcome(scope: Scope, index: int, row: Row, cells: dict[str, Expression | None]) -> Reward:
    measure = "YLL" if row["outcome"] == "yll" else "YLD"
    return Reward(
        kind=cast(RewardKind, row["outcome"]),
        name=row["node"],
        label=f"{measure}: {row['label'] or row['node']}",
        node=row["node"],
        line=row["line"] or row["node"],
        amount=cells["weight"],
        timing=Timing(cells["years"], cells["delay"], cells["onset_age"]),
        place=scope.place("tree", index, "years"),
    )


def _parents_first(scope: Scope, nodes: list[Node]) -> list[Node]:
    children: dict[str | None, list[Node]] = {}
    for node in nodes:
        children.setdefault(node.parent, []).append(node)
    ordered: list[Node] = []

    def visit(parent: str | None, depth: int) -> None:
        # Siblings of one split stay together, and the rest comes after what it is the rest of.
        splits = list(dict.fromkeys(node.split for node in children.get(parent, [])))
        for node in sorted(children.get(parent, []), key=lambda n: (splits.index(n.split), n.rest)):
            place = scope.place("tree", node.row, "parent")
            limits.within(depth, limits.TREE_DEPTH, "levels of the tree", place, "Merge steps.")
            ordered.append(node)
            visit(node.name, depth + 1)

    visit(None, 1)
    reached = {node.name for node in ordered}
    for node in nodes:
        if node.name not in reached:
            parents = {other.name: other.parent or "" for other in nodes}
            path = [node.name]
            while path[-1] not in path[:-1]:
                path.append(parents[path[-1]])
            cause = f"the parents form a cycle: {' -> '.join(path)}. Leave one of them without a parent."
            raise InputError(scope.place("tree", node.row, "parent"), cause)
    return ordered


def _with_strategies(scope: Scope, nodes: list[Node]) -> list[Node]:
    """Return the nodes with the strategy that each has from its own row or from an ancestor."""
    placed: dict[str, Node] = {}
    for node in nodes:
        place = scope.place("tree", node.row, SCENARIO)
        inherited = placed[node.parent].strategy if node.parent else ""
        strategy = strategies.within(node.scenario, inherited, node.parent or "", place)
        # A share of nobody is nobody, but a count takes no notice of the parent.
        follows_parent = strategy == inherited and node.count is None
        applies = None if follows_parent else strategies.indicator(scope, strategy, place)
        placed[node.name] = replace(node, strategy=strategy, applies=applies)
    return list(placed.values())


def _splits(scope: Scope, nodes: dict[str, Node]) -> list[Split]:
    members: dict[tuple[str, str], list[Node]] = {}
    for node in nodes.values():
        if node.parent and node.split:
            members.setdefault((node.parent, node.split), []).append(node)
    splits = []
    for (parent_name, name), children in members.items():
        parent = nodes[parent_name]
        shared = [child for child in children if child.strategy == parent.strategy]
        if len(shared) == len(children) or any(child.rest for child in shared):
            splits.append(_split(scope, parent, name, children))
            continue
        # With no rest that they share, each strategy's children must add up by themselves.
        for strategy in scope.strata.scenarios:
            if present := [child for child in children if child.strategy in ("", strategy)]:
                split = _split(scope, parent, name, present)
                applies = strategies.indicator(scope, strategy, scope.place("tree", parent.row))
                splits.append(replace(split, name=f"{name}, {strategy}", scenario=strategy, applies=applies))
    return splits


def _split(scope: Scope, parent: Node, name: str, children: list[Node]) -> Split:
    rests = [child for child in children if child.rest]
    if len(rests) > 1:
        cause = f"'{rests[0].name}' already takes the rest of the split '{name}'. Give one of them a share."
        raise InputError(scope.place("tree", rests[1].row, "share"), cause)
    given = tuple(child for child in children if not child.rest)
    if not given:
        cause = f"'{rests[0].name}' is alone in the split '{name}'. Check the spelling, or give it share 1."
        raise InputError(scope.place("tree", rests[0].row, "split"), cause)
    return Split(parent, name, given, rests[0] if rests else None)
