"""The people at each node of one stratum, what they lose or live, and the lines and totals of that."""

from collections import defaultdict

from third import symptoms
from third.valuation import present_value, valued_years


def people(stratum):
    return {node["node"]: _people_at(stratum, node) for node in stratum.folder.tables["tree"]}


def in_strategy(stratum, row):
    return row["scenario"] in ("", stratum.levels["scenario"])


def _parent(stratum, node):
    [parent] = stratum.folder.rows("tree", node=node["parent"])
    return parent


def _exists(stratum, node):
    return in_strategy(stratum, node) and (not node["parent"] or _exists(stratum, _parent(stratum, node)))


def _people_at(stratum, node):
    if not _exists(stratum, node):
        return 0
    if node["count"]:
        return stratum.number(node["count"])
    of_parent = _people_at(stratum, _parent(stratum, node))
    if node["share"] != "rest":
        return of_parent * stratum.number(node["share"])
    split = stratum.folder.rows("tree", parent=node["parent"], split=node["split"])
    return of_parent - sum(_people_at(stratum, other) for other in split if other["share"] != "rest")


def per_person(stratum, node):
    """Return the DALYs or the QALYs of one person at a node."""
    weight, years, onset_age = (stratum.number(node[column]) for column in ("weight", "years", "onset_age"))
    rate, delay = stratum.parameter("discount_rate", 0), stratum.number(node["delay"], 0)
    match node["outcome"]:
        case "yll":
            return valued_years(stratum, rate, delay, years, onset_age)
        case "yld":
            return weight * valued_years(stratum, rate, delay, years, onset_age)
        case "lump" | "qaly lump":
            return years * present_value(stratum, rate, delay)
        case "prevalent":
            return weight
        case "qaly":
            return weight * valued_years(stratum, rate, delay, years)
    raise NotImplementedError(node["outcome"])


def qalys(stratum, people):
    nodes = [node for node in stratum.folder.tables["tree"] if node["outcome"] in ("qaly", "qaly lump")]
    return sum(people[node["node"]] * per_person(stratum, node) for node in nodes)


def dalys(stratum, people, cohort):
    """Return the DALYs of every line and total."""
    burdens = [("YLD", line, burden) for line, burden in cohort.yld.items()]
    burdens += [("YLL", line, burden) for line, burden in cohort.yll.items()]
    for node in stratum.folder.tables["tree"]:
        if node["outcome"] in ("", "qaly", "qaly lump"):
            continue
        kind = "YLL" if node["outcome"] == "yll" else "YLD"
        burdens.append((kind, _line(node), people[node["node"]] * per_person(stratum, node)))
    lines = defaultdict(float, YLL=0, YLD=0)
    for kind, line, burden in burdens:
        lines[line] += burden
        if not _is_memo(stratum, line):
            lines[kind] += burden
    totals = {"DALY": ["YLL", "YLD"]} | stratum.folder.settings["totals"]
    return lines | {total: sum(lines[line] for line in added) for total, added in totals.items()}


def dalys_by_symptom(stratum, people):
    burden = defaultdict(float)
    for name in dict.fromkeys(row["set"] for row in stratum.folder.tables["symptoms"]):
        for node in stratum.folder.rows("tree", years=f"duration({name})"):
            if node["outcome"] != "qaly" and not _is_memo(stratum, _line(node)):
                for symptom, share in symptoms.shares_of_burden(stratum, name).items():
                    burden[symptom] += people[node["node"]] * per_person(stratum, node) * share
    return burden


def _line(node):
    return node["line"] or node["node"]


def _is_memo(stratum, line):
    return line in stratum.folder.settings["results"].get("memo", [])
