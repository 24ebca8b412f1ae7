"""Notices a number in % or per 100,000 that the model uses as it stands."""

from dataclasses import dataclass, field, replace

from dalybase.errors import Note
from dalymodel.definition.doubts import UNITS_IN_0_1
from dalymodel.definition.expressions import Call, Expression, Input, Name, Number, Step
from dalymodel.definition.model import AGE_WEIGHTING, Model, Quantity
from dalymodel.definition.steps import SumOver
from dalymodel.vocabulary.stated_units import TYPED_AS_PERCENT, power_of_ten, scale_of


@dataclass
class _Scales:
    """The powers of ten in an expression.

    A 100 may convert a percentage or be a hundred people, so all readings are kept: a row is converted as
    soon as one of them undoes its scale.
    """

    powers: set[int] = field(default_factory=lambda: {0})  # by which it may scale another factor
    rows: dict[int, set[int]] = field(default_factory=dict)  # by which each row of parameters is still off

    def inverted(self) -> "_Scales":
        rows = {row: {-power for power in powers} for row, powers in self.rows.items()}
        return _Scales({-power for power in self.powers}, rows)

    def times(self, other: "_Scales") -> "_Scales":
        product = _Scales({a + b for a in self.powers for b in other.powers})
        for factor, rest in ((self, other), (other, self)):
            for row, powers in factor.rows.items():
                left = {a + b for a in powers for b in rest.powers}
                if 0 not in left:
                    product.rows[row] = left
        return product


def _either(parts: list[_Scales]) -> _Scales:
    return _Scales(
        {0}.union(*(part.powers for part in parts)),
        {row: powers for part in parts for row, powers in part.rows.items()},
    )


def ignored_scales(model: Model) -> list[Note]:
    """Return a warning for each parameter whose scaled unit the way to the tree does not undo."""
    table = model.source.tables["parameters"]
    scales = [scale_of(row["unit"]) for row in table.rows]
    if not any(scales):
        return []
    known: dict[str, _Scales] = {}
    for name, quantity in model.quantities.items():
        known[name] = _of_quantity(model, quantity, scales, known)
    used = [AGE_WEIGHTING, *(typed.value for typed in model.typed_values), *model.discount_rates]
    used += [move.value for move in model.cohort.moves] if model.cohort else []
    for benchmark in model.benchmarks:
        used.append(Call("*", (benchmark.dalys, benchmark.scale)) if benchmark.scale else benchmark.dalys)
    notes: dict[str, Note] = {}
    for index in sorted(_either([_of(value, known) for value in used]).rows):
        row, factor = table.rows[index], f"{10 ** abs(scales[index])}"
        name, operator = row["name"], "/" if scales[index] > 0 else "*"
        text = (
            f"the unit of {name} is '{row['unit']}', but its number is used as it stands. If the unit is "
            f"right, write {name} {operator} {factor} where it is used. If not, correct the unit."
        )
        place = table.place(row, "unit")
        notes.setdefault(name, Note(place, text, f"unit: {name} in {row['unit']}"))
    return list(notes.values())


def _of_quantity(model: Model, quantity: Quantity, scales: list[int], known: dict[str, _Scales]) -> _Scales:
    table = model.source.tables["parameters"]
    remarks = {note.text for note in model.source.notes}
    # A unit that is stated on one row is meant for those that state none.
    stated = next((r.row for r in quantity.rules if r.row is not None and table.rows[r.row]["unit"]), None)
    may_be_a_factor = len(quantity.rules) == 1 and quantity.unit not in UNITS_IN_0_1  # such as `per`, 1000
    parts = []
    for rule in quantity.rules:
        part = _of(rule.value, known)
        if rule.row is not None:
            row = table.rows[rule.row]
            unit_row = rule.row if row["unit"] or stated is None else stated
            scale = scales[unit_row]
            if scale and f"{table.describe(row)} {TYPED_AS_PERCENT}" not in remarks:
                part = replace(part, powers=part.powers | {scale})
                if rule.is_typed:
                    part.rows = {unit_row: {scale}}
            elif isinstance(rule.value, Input) and may_be_a_factor:
                part = _Scales({0, power_of_ten(model.inputs[rule.value])})
        parts.append(part)
    return _either(parts)


def _of(expression: Expression, known: dict[str, _Scales]) -> _Scales:
    match expression:
        case Name(name):
            return known[name]
        case Number(value):
            return _Scales({0, power_of_ten(value)})
        case Call("*", (left, right)):
            return _of(left, known).times(_of(right, known))
        case Call("/", (left, right)):
            return _of(left, known).times(_of(right, known).inverted())
        case Call("^", (Number(10), Number(power))) if abs(power) < 20:
            return _Scales({0, int(power)})
        case Call("^", (Number(10), Call("negate", (Number(power),)))) if abs(power) < 20:
            return _Scales({0, -int(power)})
        case SumOver(parameter=parameter):
            return known[parameter]
        case Call(_, parts) | Step(parts):
            return _either([_of(part, known) for part in parts])
    return _Scales()
