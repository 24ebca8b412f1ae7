"""Costs in one stratum, and each strategy against the comparator."""

from collections import defaultdict

from third.tree import in_strategy
from third.valuation import cost_discount_rate, present_value, valued_years


def costs(stratum, people, cohort):
    """Return the cost of each category that the selected perspective counts."""
    perspectives = stratum.folder.settings["perspectives"]
    categories = defaultdict(float)
    for place, row in enumerate(stratum.folder.tables["costs"]):
        category = row["category"] or "Uncategorised"
        if perspectives and category not in perspectives[stratum.levels["perspective"]]:
            continue
        is_on_node = row["node"] in people
        categories[category] += _cost_on_node(stratum, people, row) if is_on_node else cohort.costs[place]
    return categories


def _cost_on_node(stratum, people, row):
    rate = cost_discount_rate(stratum)
    payers = people[row["node"]] if in_strategy(stratum, row) else 0
    [node] = stratum.folder.rows("tree", node=row["node"])
    takes_the_nodes = not row["delay"] and stratum.folder.settings["format"] >= 3
    delay = stratum.number(node["delay"] if takes_the_nodes else row["delay"], 0)
    if row["years"]:
        payments = valued_years(stratum, rate, delay, stratum.number(row["years"]))
    else:
        payments = present_value(stratum, rate, delay)
    return payers * stratum.number(row["cost"]) * payments


def _has_qalys(folder):
    return folder.rows("tree", outcome="qaly") or any(state["utility"] for state in folder.tables["states"])


def versus(folder, costs, dalys, qalys):
    """Return the measures of `--table versus`, from results by scenario and category, line or "QALY"."""
    scenarios, settings = folder.dimensions["scenario"], folder.settings["economics"]
    comparator = folder.settings["view"].get("comparator", scenarios[0])
    total = settings.get("effect", "DALY")
    cost = {name: sum(x for (scenario, _), x in costs.items() if scenario == name) for name in scenarios}
    if total == "QALY":
        effect = {name: qalys[name, total] for name in scenarios}
    else:
        effect = {name: dalys[comparator, total] - dalys[name, total] for name in scenarios}

    measures = {}
    for name in scenarios:
        extra_cost, extra_effect = cost[name] - cost[comparator], effect[name] - effect[comparator]
        measures[name, "cost"], measures[name, "incremental_cost"] = cost[name], extra_cost
        measures[name, "effect"], measures[name, "incremental_effect"] = effect[name], extra_effect
        measures[name, "incremental_net_benefit"] = settings["threshold"] * extra_effect - extra_cost
        if total != "QALY" and _has_qalys(folder):
            measures[name, "qalys"] = qalys[name, "QALY"]
    return measures
