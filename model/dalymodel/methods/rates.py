"""The names in [rates] and [uncertainty], and the standard population of each standardised rate."""

import itertools
import math
from dataclasses import replace

from dalybase.errors import Errors, InputError, Note, Place, find, listing
from dalymodel.definition.expressions import Name
from dalymodel.definition.model import Model, Node, Quantity, Rule
from dalymodel.definition.settings import SCENARIO
from dalymodel.definition.standard_populations import IN_FIVES, STANDARD_POPULATIONS
from dalymodel.definition.steps import StandardPeople
from dalymodel.resolve.scope import Scope
from dalymodel.vocabulary.age_bands import AgeBand, age_band, age_bands
from dalymodel.vocabulary.dimensions import is_named_age
from dalymodel.vocabulary.stated_units import unit_in_text

_OWN_STANDARD = "Or give a standard of your own, as a parameter."


def read_rates(scope: Scope, nodes: dict[str, Node], has_dalys: bool) -> None:
    """Spell the nodes in the settings as in the tree, and give each standardised rate its quantity."""
    settings = scope.settings
    if settings.rates and not has_dalys:
        raise InputError(settings.place("rate"), "a rate is of DALYs, and no node has any. Remove the rates.")
    with Errors() as errors:
        for name, rate in settings.rates.items():
            with errors.caught():
                node = find(rate.node, nodes, "node", settings.place("rate", name))
                settings.rates[name] = replace(rate, node=node)
            _doubt_per(scope, name, rate.per)
        for name, standard in settings.standards.items():
            with errors.caught():
                place = settings.place("standard", name)
                rate_name = find(name, settings.rates, "rate", place)
                quantity = _standard(scope, standard, place)
                settings.rates[rate_name] = replace(settings.rates[rate_name], standard=quantity)
        if settings.interval_people:
            with errors.caught():
                place = settings.place("interval_people")
                found = (find(name, nodes, "node", place) for name in settings.interval_people)
                settings.interval_people = list(dict.fromkeys(found))
    if settings.chart_rate and settings.rates[settings.chart_rate].standard:
        cause = f"the chart shows each level's own rate, and '{settings.chart_rate}' is standardised."
        raise InputError(settings.place("chart_rate"), f"{cause} Name a rate with no standard.")


def _doubt_per(scope: Scope, name: str, per: float) -> None:
    """Warn if a rate's name shows that its per lost the thousands, as Excel makes 100 of a typed 100.000."""
    unit, key = unit_in_text(name), f"thousands: per of {name}"
    if unit and math.isclose(1000 * per * unit.factor, 1) and all(note.key != key for note in scope.notes):
        text = (
            f"the rate's name says '{unit.words}', but its per is {per:g}. Write {1000 * per:.0f}, with "
            "no mark between the thousands, unless the people are counted in thousands."
        )
        scope.notes.append(Note(scope.settings.place("rate", name), text, key))


def _standard(scope: Scope, typed: str, place: Place) -> Name:
    """Return the quantity that holds a standard population: a built-in one, or the user's parameter."""
    name = find(typed, [*IN_FIVES, *scope.parameters], "standard population or parameter", place)
    if name in scope.parameters:
        scope.used.add(name)
        return Name(name)
    dimension = _age_dimension(scope, place)
    bands = age_bands(scope.strata.dimensions[dimension], place, f"Rename the level. {_OWN_STANDARD}")
    _refuse_gaps(bands, place)
    table = _fitting_table(name, bands, place)
    if table not in scope.quantities:
        scope.notes += _ages_left_out(name, bands, place)
        rules = [
            Rule({dimension: level}, StandardPeople((), dimension, level, table), place) for level in bands
        ]
        scope.quantities[table] = Quantity(table, rules, "step", "people per million")
    return Name(table)


def _age_dimension(scope: Scope, place: Place) -> str:
    """Return the dimension that is named for age, or else the one whose levels are all ranges of ages."""
    dimensions = {name: scope.strata.dimensions[name] for name in scope.strata.summed}
    named = [name for name in dimensions if name.casefold() == "age"]
    named = named or [name for name in dimensions if is_named_age(name)]
    if not named:
        for name, levels in dimensions.items():
            bands = list(map(age_band, levels))
            if all(bands) and any(band and band.end is None for band in bands):
                named.append(name)
    if len(named) != 1:
        cause = f"a built-in standard needs one dimension of ages. Name it age. {_OWN_STANDARD}"
        raise InputError(place, cause)
    return named[0]


def _refuse_gaps(bands: dict[str, AgeBand], place: Place) -> None:
    for younger, older in itertools.pairwise(bands.values()):
        if younger.end != older.start:
            cause = f"no band covers the ages {younger.end}-{older.start - 1}. Add one. {_OWN_STANDARD}"
            raise InputError(place, cause)


def _fitting_table(standard: str, bands: dict[str, AgeBand], place: Place) -> str:
    """Return the coarsest table of a standard whose bands add up to the model's. None is split by a guess."""
    limits = {age: level for level, band in reversed(bands.items()) for age in band if age is not None}
    tables = [name for name in STANDARD_POPULATIONS if name.startswith(standard)]
    for name in tables:
        if limits.keys() <= set(STANDARD_POPULATIONS[name].ages):
            return name
    ages = STANDARD_POPULATIONS[tables[-1]].ages
    age = min(limits.keys() - set(ages))
    cause = (
        f"{standard} cannot be divided at the age {age}, as the band '{limits[age]}' needs: its bands start "
        f"at {', '.join(map(str, ages[:4]))} and so on, up to {ages[-1]}+. Merge your bands to fit."
    )
    raise InputError(place, f"{cause} {_OWN_STANDARD}")


def _ages_left_out(name: str, bands: dict[str, AgeBand], place: Place) -> list[Note]:
    ordered = list(bands.values())
    start, end = ordered[0].start, ordered[-1].end
    missing = [f"under {start}"] if start else []
    if end is not None:
        missing.append(f"from {end}")
    if not missing:
        return []
    text = (
        f"the bands leave out the ages {' and '.join(missing)}, so {name} is cut to the others. Such a "
        "truncated rate cannot be compared with one for all ages."
    )
    return [Note(place, text, f"truncated standard: {name}")]


def check_standards(model: Model) -> None:
    """Refuse a standard that gives nothing to standardise over, or that is not one fixed population."""
    uncertain = model.moved_by(model.uncertain)
    for name, rate in model.settings.rates.items():
        if rate.standard:
            place, standard = model.settings.place("standard", name), rate.standard.name
            dimensions = model.varies_by(rate.standard)
            if SCENARIO in dimensions:
                cause = f"{standard} differs by scenario, so the rates could not be compared. Give them one."
                raise InputError(place, cause)
            if not dimensions:
                choices = listing(model.strata.summed, 5) or "a dimension"
                cause = f"{standard} is the same in every stratum. Give it a row for each level of {choices}."
                raise InputError(place, cause)
            if standard in uncertain:
                cause = (
                    f"{standard} is uncertain, but a standard is exact. Remove its bounds and distribution."
                )
                raise InputError(place, cause)
