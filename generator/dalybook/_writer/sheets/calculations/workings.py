"""Workings and Discounting: the tree, with a row for each stratum and a column for each quantity."""

from dataclasses import replace

from dalybook._writer.book import SheetTable
from dalybook._writer.context import Context, StrataTable
from dalybook._writer.formula import Formula, product, total
from dalylayout import contents
from dalymodel.definition.expressions import Column, Expression
from dalymodel.definition.model import OTHER_DISCOUNT_RATES, Node, Split
from dalymodel.definition.rewards import Reward
from dalymodel.definition.steps import PerPerson

_BANDS = {"parameter": "Parameters", "step": "Steps", "time": "Valuing time", "discounting": "Valued years"}


def add_quantities(context: Context) -> None:
    model, strata = context.model, StrataTable(context, context.sheet("Workings"))
    for name in model.strata.summed:
        strata.number(name, name, model.strata.level(name))
    _quantities(context, strata.table, ("parameter", "step", "time"))


def add_tree(context: Context) -> None:
    model, table = context.model, context.strata_tables["Workings"].table
    table.band("People")
    for name, node in model.nodes.items():
        table.column(
            f"people/{name}", f"People: {node.label}", _within(context, node.applies, _people(context, node))
        )
    if model.outcomes:
        _add_burden(context, table)
    whole = [split for split in model.splits if not split.rest]
    if whole:
        table.band("For the checks")
    for split in whole:
        title = f"Left over: {split.parent.label}, {split.name}"
        gap = _within(context, split.applies, _remainder(context, split))
        table.column(f"gap/{split.parent.name}/{split.name}", title, gap, "gap")
    if model.has_other_rates:
        _discounting(context)


def _add_burden(context: Context, table: SheetTable) -> None:
    model = context.model
    table.band("Burden of each outcome")
    add_rewards(context, model.outcomes)
    table.band("Lines and totals")
    lines = model.settings.totals | {"DALY": model.lines}
    for name, outcomes in contents.result_outcomes(model).items():
        if name in lines:
            parts = [Column("result", line) for line in lines[name]]
        else:
            parts = [outcome.column for outcome in outcomes]
        table.column(f"result/{name}", name, total(map(context.formula, parts)))


def _quantities(context: Context, table: SheetTable, sections: tuple[str, ...]) -> None:
    own = [q for q in context.model.timeless.values() if q.dimensions and q.section in sections]
    # Valuing time comes last, and nothing before it depends on it.
    own.sort(key=lambda quantity: quantity.section == "time")
    named = set()
    for quantity in own:
        section = "step" if quantity.section == "parameter" and quantity.needs else quantity.section
        if section not in named:
            table.band(_BANDS[section])
            named.add(section)
        header = context.model.captions.parameter(quantity.name).with_name
        table.column(f"value/{quantity.name}", header, context.definition(quantity), "step")


def _of(context: Context, node: Node | str | None) -> Formula:
    return context.formula(Column("people", node.name if isinstance(node, Node) else node or ""))


def _people(context: Context, node: Node) -> Formula:
    if node.count:
        return context.formula(node.count)
    if node.share:
        return _of(context, node.parent) * context.formula(node.share)
    return _remainder(context, context.model.split_of(node))


def _within(context: Context, applies: Expression | None, people: Formula) -> Formula:
    """Return the people of a branch, as 0 in the strategies that do not have it."""
    return people * context.formula(applies) if applies else people


def _remainder(context: Context, split: Split) -> Formula:
    return _of(context, split.parent) - total(_of(context, child) for child in split.given)


def add_rewards(context: Context, rewards: list[Reward]) -> None:
    table = context.strata_tables["Workings"].table
    for reward in rewards:
        key = f"{reward.column.kind}/{reward.name}"
        table.column(key, reward.label, _times_people(context, reward, *reward.factors))


def _times_people(context: Context, reward: Reward, *factors: Expression | None) -> Formula:
    return product([_of(context, reward.node), *(context.formula(factor) for factor in factors if factor)])


def _amount_at(outcome: Reward, rate: float) -> Expression | None:
    """What a cohort gives is already discounted to the day of entering. No other amount is."""
    return (
        replace(outcome.amount, other_rate=rate) if isinstance(outcome.amount, PerPerson) else outcome.amount
    )


def _discounting(context: Context) -> None:
    model, table = context.model, StrataTable(context, context.sheet("Discounting")).table
    _quantities(context, table, ("discounting",))
    outcomes_of = contents.result_outcomes(model)
    for index, rate in enumerate(OTHER_DISCOUNT_RATES):
        table.band(f"DALYs at {rate:.0%}")
        columns = {}
        for line in contents.discounted_lines(model):
            burden = total(
                _times_people(context, outcome, _amount_at(outcome, rate), outcome.valued_at[index])
                for outcome in outcomes_of[line]
            )
            columns[line] = table.column(f"discounted/{rate:.0%}/{line}", f"{line} at {rate:.0%}", burden)
        for name, lines in ({"DALY": model.lines} | model.settings.totals).items():
            table.column(
                f"discounted/{rate:.0%}/{name}",
                f"{name} at {rate:.0%}",
                total(columns[line].here() for line in lines),
            )
