"""What is allowed in a model, but is more often a slip than meant."""

from dataclasses import replace

from dalybase.errors import InputError, Note, nearest
from dalymodel.advice.double_counting import doubled_levels
from dalymodel.advice.imported_rates import rates_taken_for_probabilities
from dalymodel.advice.scaled_units import ignored_scales
from dalymodel.advice.units import mistaken_times
from dalymodel.definition.economics import COST_DISCOUNT_RATE
from dalymodel.definition.expressions import Expression, Input, Name
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE, Model


def notes(model: Model, used: set[str]) -> list[Note]:
    return [
        *_unused(model, used),
        *_unused_rows(model),
        *_repeated_counts(model),
        *doubled_levels(model),
        *mistaken_times(model),
        *ignored_scales(model),
        *rates_taken_for_probabilities(model),
    ]


def _unused(model: Model, used: set[str]) -> list[Note]:
    """A parameter that nothing reads is often a misspelled row of one that is read."""
    notes = []
    groups = {
        name: {row.group for row in own.uncertain_rows} - {""} for name, own in model.quantities.items()
    }
    groups_in_use = set().union(*(groups[name] for name in used if name in groups))
    for name, quantity in model.quantities.items():
        # Each share of a Dirichlet group bears on the others.
        if quantity.section == "parameter" and name not in used and not groups[name] & groups_in_use:
            place = replace(quantity.rules[0].place, column="name", cell="")
            meant = nearest(name, sorted(used), cutoff=0.85)
            if (
                meant in (DISCOUNT_RATE.name, AGE_WEIGHTING.name, COST_DISCOUNT_RATE.name)
                or (meant or "").casefold() == name.casefold()
            ):
                raise InputError(place, f"nothing uses '{name}'. Did you mean '{meant}'?")
            hint = f" Did you mean '{meant}'?" if meant else ""
            text = f"nothing uses the parameter '{name}', so it has no effect.{hint}"
            notes.append(Note(place, text, f"unused: {name}"))
    return notes


def _unused_rows(model: Model) -> list[Note]:
    """Likewise a row whose set is misspelled drops out of the set."""
    read = {(cell.table, cell.row) for cell in model.cells}
    notes = {}
    sets = {"symptoms": "set", "points": "points", "life_tables": "table", "lookups": "lookup"}
    for name, column in sets.items():
        rows = model.source.standard_rows(name)
        used = {row[column] for index, row in enumerate(rows) if (name, index) in read}
        used |= set(model.symptom_sets) if name == "symptoms" else set()
        for row in rows:
            if row[column] not in used and (name, row[column]) not in notes:
                hint = f" Did you mean '{meant}'?" if (meant := nearest(row[column], sorted(used))) else ""
                text = f"nothing uses '{row[column]}', so its rows have no effect.{hint}"
                place = model.source.tables[name].place(row, column)
                notes[name, row[column]] = Note(place, text, f"unused: {column} {row[column]}")
    return list(notes.values())


def _is_zero(model: Model, count: Expression) -> bool:
    typed = (
        [rule.value for rule in model.quantities[count.name].rules] if isinstance(count, Name) else [count]
    )
    return all(isinstance(value, Input) and model.inputs[value] == 0 for value in typed)


def _repeated_counts(model: Model) -> list[Note]:
    notes = []
    for node in model.nodes.values():
        if node.count is not None and not _is_zero(model, node.count):
            varies = model.varies_by(node.count)
            same = [d for d in model.strata.summed if d not in varies and len(model.strata.dimensions[d]) > 1]
            if same:
                text = (
                    f"the count of '{node.name}' is the same at every level of {' and '.join(same)}, and is "
                    "counted once for each. If it is a total, multiply it by each level's share."
                )
                key = f"repeated count: {node.name}, over {' and '.join(same)}"
                notes.append(Note(model.node_place(node, "count"), text, key))
    return notes
