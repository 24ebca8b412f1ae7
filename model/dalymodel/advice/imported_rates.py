"""Notices imported death rates that a move reads as if they were the download's qx."""

from collections.abc import Iterator

from dalybase.errors import Note
from dalymodel.definition.expressions import LOOKUP, ROWS_OF, Call, Expression, Name
from dalymodel.definition.model import Model


def rates_taken_for_probabilities(model: Model) -> Iterator[Note]:
    imported = {account.name.casefold() for account in model.source.accounts if account.is_lookup}
    for move in model.cohort.moves if model.cohort and imported else ():
        advice = (
            "Remove to_rate()."
            if move.is_rate
            else "Read it under rate, or convert it with to_probability()."
        )
        for name in dict.fromkeys(_read_as_probabilities(model, move.value, not move.is_rate)):
            if name.casefold() in imported:
                text = f"the lookup {name} holds yearly rates, but is read here as a probability. {advice}"
                yield Note(move.place, text, f"import rates: {name}")


def _read_as_probabilities(model: Model, value: Expression, is_probability: bool) -> Iterator[str]:
    """Yield the lookups that an expression takes for probabilities, directly or through parameters."""
    pending, seen = [(value, is_probability)], set[tuple[Expression, bool]]()
    while pending:
        if (part := pending.pop()) in seen:
            continue
        seen.add(part)
        match part:
            case Call(function, (Name(rows), _)), True if function == LOOKUP:
                yield rows.removeprefix(ROWS_OF)
            case Call("to_rate" | "ln", arguments), _:
                pending += [(argument, True) for argument in arguments]
            case Call("to_probability" | "exp", arguments), _:
                pending += [(argument, False) for argument in arguments]
            case Call(_, arguments), wanted:
                pending += [(argument, wanted) for argument in arguments]
            case Name(name), wanted:
                pending += [(rule.value, wanted) for rule in model.quantities[name].rules]
