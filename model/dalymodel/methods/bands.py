"""band_start(age) and band_middle(age): an age for each level of a dimension, read from its name."""

from dalybase.errors import InputError, Note, Place, find
from dalymodel.definition.expressions import Call, Expression, Name, Number, show
from dalymodel.definition.model import Quantity, Rule
from dalymodel.definition.steps import BandMiddle, BandStart
from dalymodel.resolve.scope import Scope, argument_name, count_arguments
from dalymodel.vocabulary.age_bands import OPEN_BAND_YEARS, AgeBand, age_bands

_OLD_AGE = 80  # people in an open band that starts younger are on average well past its first few years


def provide(scope: Scope) -> None:
    """Let expressions call band_start() and band_middle()."""

    def of_bands(call: Call, place: Place) -> Expression:
        is_middle = call.function == "band_middle"
        scope.need_format(2, f"{call.function}()", place)
        count_arguments(call, 1, 2 if is_middle else 1, place)
        dimension = find(argument_name(call, 0, place), scope.strata.summed, "dimension", place)
        advice = "Rename the level, or give the ages as rows of a parameter."
        bands = age_bands(scope.strata.dimensions[dimension], place, advice)
        # The age that stands for the open band, if it is given.
        given = tuple(scope.bare(scope.bind(part, place), place) for part in call.arguments[1:])
        name = f"{call.function}({', '.join([dimension, *map(show, given)])})"
        if name not in scope.quantities:
            if is_middle:
                _check_open_band(scope, dimension, bands, given, place)
            step = BandMiddle if is_middle else BandStart
            rules = [Rule({dimension: level}, step(given, dimension, level), place) for level in bands]
            scope.quantities[name] = Quantity(name, rules, "step", "years")
        return Name(name)

    scope.functions["band_start"] = scope.functions["band_middle"] = of_bands


def _check_open_band(
    scope: Scope, dimension: str, bands: dict[str, AgeBand], given: tuple[Expression, ...], place: Place
) -> None:
    level, oldest = list(bands.items())[-1]
    example = f"band_middle({dimension}, {oldest.start + 10})"
    if oldest.end is not None:
        if given:
            cause = f"no band of {dimension} is open, so the second argument would be ignored. Remove it."
            raise InputError(place, cause)
    elif given:
        if isinstance(given[0], Number) and given[0].value < oldest.start:
            cause = (
                f"{show(given[0])} is not an age in '{level}'. Give that band's mean age, as in {example}."
            )
            raise InputError(place, cause)
    elif oldest.start < _OLD_AGE:
        text = (
            f"the open band '{level}' has no middle, and is taken at {oldest.start + OPEN_BAND_YEARS}, which "
            f"is probably too young. Give its mean age, as in {example}."
        )
        scope.notes.append(Note(place, text, f"open band: {dimension}, {level}"))
