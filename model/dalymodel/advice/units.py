"""Notices a time in the wrong unit, going by the units that the parameters state."""

import re
from collections.abc import Iterator

from dalybase.errors import Note, Place
from dalymodel.definition.expressions import Call, Expression, Name, walk
from dalymodel.definition.model import Model
from dalymodel.definition.schemas import TIME_UNITS

_IS_VALUED = re.compile(r"\b(qalys?|dalys?|(?<!not )discounted)\b")
_REMEDIES = {
    "qaly": "give the node the outcome qaly lump, and no weight, under format = 3",
    "cost": "multiply the cost by it, and leave years empty",
}
_PLAIN_FACTORS = ("share", "ratio", "weight", "probability", "proportion")


def mistaken_times(model: Model) -> list[Note]:
    notes = []
    for value, place, wanted in _times(model):
        for name, unit in stated_units(model, value):
            if unit in TIME_UNITS and unit != wanted:
                right = name if unit == "years" else f"{unit}({name})"
                text = f"{name} is in {unit}, but is taken as {wanted} here. In years it is {right}."
                notes.append(Note(place, text, f"time: {name} in {unit}, taken as {wanted}"))
    return list(dict.fromkeys([*notes, *_totals_taken_as_years(model)]))


def _totals_taken_as_years(model: Model) -> Iterator[Note]:
    """QALYs or DALYs per person, as from another model, would be discounted again over as many years."""
    for reward in model.rewards.values():
        if not reward.timing.years or reward.kind == "lump":
            continue
        for name, unit in stated_units(model, reward.timing.years):
            if _IS_VALUED.search(unit):
                remedy = _REMEDIES.get(reward.kind, "give the node the outcome lump, and no weight")
                text = (
                    f"{name} is in {model.quantities[name].unit}, but is taken as years of time here, which "
                    f"are discounted. If it is a total for each person, {remedy}."
                )
                yield Note(reward.place, text, f"discounted twice: {name}")


def _times(model: Model) -> Iterator[tuple[Expression, Place, str]]:
    """Whatever is read as a time, with its place and the unit that it is read in."""
    for role, value, place in model.typed_values:
        if role.is_time:
            yield value, place, "years"
    for symptoms in model.symptom_sets.values():
        yield from ((symptom.years, symptoms.place, "years") for symptom in symptoms.symptoms)
    for curve in model.curves.values():
        yield from (
            (time, curve.place, curve.time_unit) for time in (curve.start, curve.flat_until, curve.end)
        )
    for quantity in model.quantities.values():
        for rule in quantity.rules:
            for part in walk(rule.value):
                if isinstance(part, Call) and part.function in TIME_UNITS:
                    yield part.arguments[0], rule.place, part.function


def _unit(model: Model, part: Expression) -> str:
    return model.quantities[part.name].unit.casefold() if isinstance(part, Name) else ""


def stated_units(model: Model, value: Expression) -> Iterator[tuple[str, str]]:
    """The parameters whose unit an expression is sure to keep, each with that unit."""
    pending, seen = [value], set[Expression]()
    while pending:
        if (part := pending.pop()) in seen:
            continue
        seen.add(part)
        match part:
            case Name(name) if _unit(model, part):
                yield name, _unit(model, part)
            case Name(name):
                pending += [rule.value for rule in model.quantities[name].rules]
            case Call("+" | "-" | "min" | "max", arguments):
                pending += arguments
            case Call("*", factors):  # any other factor may be what converts it
                others = [factor for factor in factors if _unit(model, factor) not in _PLAIN_FACTORS]
                pending += others if len(others) == 1 else []
