"""Which tables of results a model's workbook shows. The generator and the validator both ask here."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from dalylayout.blocks import CHOICE, DROP_DOWN
from dalylayout.wording import Wording
from dalymodel.definition.cohort import HealthState
from dalymodel.definition.economics import QALY, THRESHOLD_STEPS, Economics, cost_of
from dalymodel.definition.expressions import ZERO, Column, Expression, Input, Name
from dalymodel.definition.measures import standardised_over
from dalymodel.definition.model import Curve, Inputs, Model, Node, PublishedFigure, Uncertain
from dalymodel.definition.rewards import Reward
from dalymodel.definition.schemas import OUTCOMES
from dalymodel.definition.settings import SCENARIO
from dalymodel.resolve.strata_groups import Grouping, StrataGroups
from dalymodel.vocabulary.dimensions import age_and_sex_among, is_named_age

WEEKS = 104  # on the chart of recovery
BINS = 25  # of the histogram; odd, so that a constant result falls inside one and not on an edge
DRAWS_ON_PLANE = 500  # of each strategy
TORNADO_BARS = 10  # on the chart; its table has them all
BLANK = " "  # a formula's result that shows nothing. Not all programs keep an empty text
OUTCOMES_OF = {"YLL": ("yll",), "YLD": ("yld", "lump", "prevalent")}
_MOST_CURVES = 60
_MOST_REPORTED_NODES = 10


def result_outcomes(model: Model) -> dict[str, tuple[Reward, ...]]:
    """Return the outcomes that the workbook adds up for each line and total."""

    def outcomes(lines: list[str], kinds: tuple[str, ...] = OUTCOMES) -> tuple[Reward, ...]:
        return tuple(outcome for outcome in model.outcomes if outcome.line in lines and outcome.kind in kinds)

    results = {line: outcomes([line]) for line in model.lines + model.memo}
    results |= {name: outcomes(model.lines, kinds) for name, kinds in OUTCOMES_OF.items()}
    results["DALY"] = outcomes(model.lines)
    return results | {total: outcomes(lines) for total, lines in model.settings.totals.items()}


def result_payoffs(model: Model) -> dict[str, tuple[Reward, ...]]:
    """Return the payoffs that the workbook adds up for each category of cost, and for the QALYs."""
    results: dict[str, list[Reward]] = {}
    for payoff in model.payoffs:
        results.setdefault(cost_of(payoff.line) if payoff.is_cost else QALY, []).append(payoff)
    return {name: tuple(payoffs) for name, payoffs in results.items()}


def qaly_lines(model: Model) -> dict[str, list[Reward]]:
    lines: dict[str, list[Reward]] = {}
    for payoff in result_payoffs(model).get(QALY, ()):
        lines.setdefault(payoff.line, []).append(payoff)
    return lines


def for_each_strategy(model: Model, names: list[str]) -> list[str]:
    """Return the labels of a table that lists the same names for one strategy after another."""
    scenarios = model.strata.scenarios
    return (
        [f"{scenario}: {name}" for scenario in scenarios for name in names] if len(scenarios) > 1 else names
    )


def verdicts(model: Model) -> dict[str, str]:
    """Return the key of each cell that says whether the checks pass, with that of the block that it reads.

    They form a chain, so that Summary shows what has happened to any before it, and Checks to Summary's.
    """
    chain = ["checks/pasted", "results/status"]
    if model.economics:
        chain.append("economics/status")
    if model.uncertain:
        chain.append("uncertainty/status")
    if model.cohort:
        chain.append("cohort status")
    chain += ["diagram status", "summary/status", "checks/verdict"]
    read = {later: earlier for earlier, later in pairwise(chain)}
    if model.outcomes:  # off the chain, as this sheet may be deleted
        read["figures/status"] = "summary/status"
    return read


def has_decision(model: Model) -> bool:
    return bool(model.economics) and len(model.strata.scenarios) > 1


def bases(model: Model) -> list[str]:
    """Return what the strategies are ranked on: the base case, and the means of the draws."""
    return ["estimate", "mean"] if model.drawn else ["estimate"]


def decision_sentences(model: Model) -> list[str]:
    if not model.economics or not has_decision(model):
        return []
    return ["best", *(["reason"] if model.economics.effect else []), *(["confidence"] if model.drawn else [])]


def decision_phrase(economics: Economics) -> str:
    """Return which of the phrases in `Wording.economics` names the best strategy."""
    if not economics.effect:
        return "cheapest"
    if not economics.categories:
        return "most effective"
    return "best" if isinstance(economics.threshold, Input) else "no threshold"


def answers(model: Model) -> list[str]:
    """Return the keys of the sentences at the top of Summary, the main one first."""
    burden = ["summary/burden"] if model.outcomes else []
    if has_decision(model):
        return [*(f"summary/decision/{name}" for name in decision_sentences(model)), *burden]
    return [*burden, *(["summary/cost"] if model.economics else [])]


def summary_kind(model: Model) -> Literal["icers", "costs", "scenarios", "lines"]:
    """Return what the table and the chart on Summary's first screen show."""
    if model.economics and has_decision(model):
        return "icers" if model.economics.effect else "costs"
    if not model.outcomes:
        return "costs"
    return "scenarios" if len(model.strata.scenarios) > 1 else "lines"


def summary_lines(model: Model) -> list[str]:
    return [*model.lines, *main_totals(model)]


def summary_rows(model: Model) -> int:
    return len(summary_lines(model) if summary_kind(model) == "lines" else model.strata.scenarios)


def threshold_multiples(model: Model) -> list[float]:
    """Return where the acceptability curves have a point. Costs alone need no threshold, and have one."""
    if not model.economics or not model.economics.effect:
        return [0]
    return [step / THRESHOLD_STEPS for step in range(2 * THRESHOLD_STEPS + 1)]


def main_totals(model: Model) -> list[str]:
    return ["DALY", *model.settings.totals]


def scenario_labels(model: Model) -> list[str]:
    """Return the scenarios as the keys of blocks name them."""
    return [scenario or "All" for scenario in model.strata.scenarios]


def drop_downs(model: Model) -> dict[str, list[str]]:
    choices = {f"selected/{name}": levels for name, levels in model.settings.choices.items()}
    return choices | {f"view/{name}": levels for name, levels in model.views.items()}


def picked(inputs: Inputs, drop_down: str) -> int:
    """Return the position of the level that the drop-down with this key holds."""
    return (inputs.choices if drop_down in CHOICE else inputs.views)[DROP_DOWN.subject(drop_down)]


def charted_dimensions(model: Model) -> tuple[str, ...]:
    summed = model.strata.summed
    ages = [name for name in summed if is_named_age(name)]
    if model.source.as_released:
        ages = [name for name in summed if name.casefold().startswith("age")]
    return tuple(model.settings.chart_by or (ages or summed)[:1])


def age_and_sex(model: Model) -> tuple[str, str] | None:
    """Return the dimensions of age and of sex, if the model has both."""
    return age_and_sex_among(model.strata.summed) if model.outcomes else None


def breakdowns(model: Model) -> list[tuple[str, ...]]:
    wanted = [*((name,) for name in model.strata.summed), charted_dimensions(model)]
    return [dimensions for dimensions in dict.fromkeys(wanted) if dimensions and model.outcomes]


def node_labels(model: Model) -> dict[str, str]:
    return distinct_labels(model.nodes)


def distinct_labels(named: Mapping[str, Node | HealthState]) -> dict[str, str]:
    """Return the label of each node or state, with its name if another has the same label."""
    uses = Counter(one.label.casefold() for one in named.values())
    return {
        name: one.label if uses[one.label.casefold()] == 1 else f"{one.label} ({name})"
        for name, one in named.items()
    }


def reported_nodes(model: Model) -> list[str]:
    """Return the nodes that are shown by dimension and with intervals: by default cases and deaths."""
    if model.settings.interval_people is not None:
        return model.settings.interval_people
    deaths = {name for name, node in model.nodes.items() if node.outcome and node.outcome.kind == "yll"}
    nodes = [name for name, node in model.nodes.items() if node.parent is None or name in deaths]
    return nodes[:_MOST_REPORTED_NODES]


def counted_by_dimension(model: Model) -> list[str]:
    """Return the reported nodes, less those that the same table already shows as denominators."""
    if len(model.strata.scenarios) > 1:
        return reported_nodes(model)
    denominators = {model.settings.rates[name].node for name in crude_rates(model)}
    return [name for name in reported_nodes(model) if name not in denominators]


def crude_rates(model: Model) -> list[str]:
    return [name for name, rate in model.settings.rates.items() if not rate.standard]


def rates_by(model: Model, by: tuple[str, ...]) -> list[str]:
    """Return the rates that are shown by some dimensions. One that is standardised by age is not, by age."""
    return [name for name in model.settings.rates if set(by).isdisjoint(standardised_over(model, name))]


def standardisations(model: Model) -> list[tuple[str, tuple[str, ...]]]:
    """Return each standardised rate with each set of dimensions that it is shown by, beginning with none."""
    shown_by = dict.fromkeys([(), *breakdowns(model), *model.settings.interval_dimensions])
    return [
        (name, by)
        for name, rate in model.settings.rates.items()
        for by in shown_by
        if rate.standard and name in rates_by(model, by)
    ]


def live_titles(model: Model, wording: Wording) -> dict[str, tuple[str, list[str]]]:
    """Return the titles that name what the drop-downs show: each one's text, and the views that follow it."""
    text = wording.titles
    measure = f"DALYs {model.settings.chart_rate}".strip()
    charted = " and ".join(charted_dimensions(model))
    titles = {
        "picked": (text["scenarios" if len(model.strata.scenarios) > 1 else "one scenario"], ["total"]),
        "by": (text["dimensions"].format(measure=measure, dimensions=charted), ["scenario"]),
        "recovery": (text["recovery"], ["scenario"]),
        "tornado": (text["tornado"], ["total", "scenario"]),
        "histogram": (text["histogram"], ["total", "scenario"]),
    }
    for by in map(" and ".join, breakdowns(model)):
        titles[f"lines by {by}"] = text["lines"].format(dimensions=by), ["scenario"]
    titles["averted"] = text["averted"], ["total", "comparator"]
    if both := age_and_sex(model):
        by = " and ".join(both)
        titles["age and sex"] = text["dimensions"].format(measure="Total DALYs", dimensions=by), ["scenario"]
    if not model.outcomes:
        titles = {}
    if model.cohort:
        titles["trace"] = text["trace"], ["scenario"]
    if model.economics and has_decision(model):
        planes = [f"plane {basis}" for basis in bases(model) if model.economics.effect]
        titles |= {key: (text[key], ["comparator"]) for key in ("versus", *planes)}
    return {
        key: (title, [view for view in views if view in model.views])
        for key, (title, views) in titles.items()
    }


def discounted_lines(model: Model) -> list[str]:
    counted = [*model.lines, *(line for lines in model.settings.totals.values() for line in lines)]
    return list(dict.fromkeys(counted))


def by_distribution(model: Model) -> dict[str, list[Uncertain]]:
    """Return the uncertain rows by distribution. Those with none are under `bounds`, or else under `sd`.

    The values of a data table stand by themselves.
    """
    groups: dict[str, list[Uncertain]] = {}
    for row in model.uncertain:
        without_distribution = "bounds" if row.lower else "sd"
        key = f"table {row.table.part}" if row.table else row.form or without_distribution
        groups.setdefault(key, []).append(row)
    return groups


def figure_labels(model: Model) -> list[str]:
    return [model.source.tables["published"].describe(row) for row in model.source.rows("published")]


def has_interval(model: Model, figure: PublishedFigure) -> bool:
    whole = (
        isinstance(figure.result, Column)
        and figure.result.kind == "result"
        and set(figure.keys) <= {SCENARIO}
    )
    return bool(model.drawn and figure.lower and whole)


def symptom_shares(model: Model) -> dict[str, list[tuple[Reward, Name]]]:
    """Return for each symptom the outcomes that last as long as its set, with its share of their burden."""
    shares: dict[str, list[tuple[Reward, Name]]] = {}
    for symptoms in model.symptom_sets.values():
        for outcome in model.outcomes:
            if outcome.timing.years == symptoms.duration and outcome.line not in model.memo:
                for symptom, share in zip(symptoms.symptoms, symptoms.shares, strict=True):
                    shares.setdefault(symptom.name, []).append((outcome, share))
    return shares


@dataclass(frozen=True)
class Recovery:
    """The people of a node who follow one and the same curve."""

    label: str
    outcome: Reward
    curve: Curve
    grouping: Grouping
    group: int

    @property
    def parts(self) -> tuple[Expression, ...]:
        curve, delay = self.curve, self.outcome.timing.delay or ZERO
        return curve.intercept, curve.slope, curve.start, curve.flat_until, curve.end, delay


def recoveries(model: Model) -> list[Recovery]:
    """Return the curves on the chart of recovery, or none if there would be too many."""
    charted, strata_groups = [], StrataGroups(model)
    for curve in model.curves.values():
        for outcome in model.outcomes:
            if outcome.timing.years == curve.duration:
                grouping = strata_groups.of(curve.duration, outcome.timing.delay or ZERO)
                for group, levels in enumerate(strata_groups.labels(grouping)):
                    label = f"{model.nodes[outcome.node].label}: {levels}".rstrip(": ")
                    charted.append(Recovery(label, outcome, curve, grouping, group))
    return charted if len(charted) <= _MOST_CURVES else []
