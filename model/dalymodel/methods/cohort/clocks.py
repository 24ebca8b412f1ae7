"""cycle(), time(), current_age() and cycles_in_state(): what reads them, and who may."""

from collections.abc import Iterator

from dalybase import limits
from dalybase.errors import Errors, InputError, Place
from dalymodel.definition.cohort import Cohort, Reading
from dalymodel.definition.expressions import (
    CLOCKS,
    CURRENT_AGE,
    CYCLE,
    CYCLES_IN_STATE,
    Call,
    Expression,
    Name,
    names,
)
from dalymodel.definition.model import AGE_WEIGHTING, Model
from dalymodel.definition.steps import LifeExpectancy
from dalymodel.resolve.scope import Scope, count_arguments


def provide(scope: Scope) -> None:
    def clock(call: Call, place: Place) -> Expression:
        if not scope.settings.cycles:
            cause = f"{call.function}() is for a Markov cohort, and model.toml has no cycles under [markov]."
            raise InputError(place, cause)
        count_arguments(call, 0, 0, place)
        return call

    scope.functions |= dict.fromkeys(CLOCKS, clock)


def follow(model: Model, cohort: Cohort) -> None:
    """Mark the quantities that change from cycle to cycle, and refuse those that nothing could work out."""
    for quantity in model.quantities.values():
        quantity.clocks = frozenset().union(*(model.clocks_of(rule.value) for rule in quantity.rules))
    with Errors() as errors:
        for value, place, allowed in _readers(model, cohort):
            with errors.caught():
                _check_reader(model, value, place, allowed)
        with errors.caught():
            _check_needs(model, cohort)
    cohort.readings = _readings(model, cohort)
    _check_size(model, cohort)


def _readers(model: Model, cohort: Cohort) -> Iterator[tuple[Expression, Place, tuple[str, ...]]]:
    """Yield whatever reads quantities, with the clocks that have a meaning there."""
    yield cohort.cycle_length.value, cohort.cycle_length.place, (CYCLE,)
    amounts = [reward.amount for reward in cohort.rewards]
    for typed in model.typed_values:
        if typed != cohort.cycle_length:
            allowed = tuple(clock for clock in CLOCKS if clock != CYCLES_IN_STATE) if typed in amounts else ()
            yield typed.value, typed.place, allowed
    standards = [rate.standard for rate in model.settings.rates.values() if rate.standard]
    for fixed in (*model.discount_rates, AGE_WEIGHTING, *standards):
        yield fixed, model.quantities[fixed.name].rules[0].place, ()
    for row in model.uncertain:
        if model.clocks_of(row.value):
            cause = f"{row.label} has bounds or a distribution, but changes from cycle to cycle."
            raise InputError(row.place, f"{cause} Move the uncertainty to a multiplier.")
    for name, quantity in model.quantities.items():  # such as a recovery curve
        is_method = quantity.is_step and not isinstance(quantity.rules[0].value, LifeExpectancy)
        if is_method and quantity.section == "step":
            yield Name(name), quantity.rules[0].place, ()
    for index, figure in enumerate(model.published_figures):
        table = model.source.tables["published"]
        yield figure.result, table.place(table.rows[index], "result"), ()
    for index, benchmark in enumerate(model.benchmarks):
        table = model.source.tables["benchmarks"]
        for part in filter(None, (benchmark.dalys, benchmark.scale)):
            yield part, table.place(table.rows[index]), ()


def _check_reader(model: Model, value: Expression, place: Place, allowed: tuple[str, ...]) -> None:
    for clock in sorted(model.clocks_of(value).difference(allowed)):
        parameters = (name for name in names(value) if model.quantities[name].section == "parameter")
        through = next(
            (f", through {name}," for name in parameters if clock in model.quantities[name].clocks), ""
        )
        if clock == CYCLES_IN_STATE:
            advice = (
                "Only the probability or the rate of a move can. For a first year, add a state of its own."
            )
        elif allowed:
            advice = "A cycle's length can depend on cycle() alone."
        else:
            advice = "Only the states, moves and costs of the cohort can. Use a value that does not change."
        raise InputError(place, f"this reads {clock}(){through} which has no meaning here. {advice}")


def _check_needs(model: Model, cohort: Cohort) -> None:
    if dimensions := model.varies_by(cohort.cycle_length.value):
        cause = f"the cycles must be as long in every stratum, but this differs by {min(dimensions)}."
        raise InputError(cohort.cycle_length.place, f"{cause} Use one value, and vary the horizon instead.")
    for move in cohort.moves:
        state = cohort.states[move.source]
        if CYCLES_IN_STATE in model.clocks_of(move.value) and not state.tunnel:
            cause = (
                f"this reads cycles_in_state(), so the state '{state.name}' needs a tunnel. In that column "
                "of states.csv, give the most cycles that are told apart."
            )
            raise InputError(move.place, cause)
    read = [*(move.value for move in cohort.moves), *(reward.amount.value for reward in cohort.rewards)]
    if any(CURRENT_AGE in model.clocks_of(value) for value in read):
        for entry in cohort.entries:
            if not entry.onset_age:
                cause = f"the cohort reads current_age(), so '{entry.name}' needs the age at which it enters."
                raise InputError(model.node_place(model.nodes[entry.name], "onset_age"), cause)


def _readings(model: Model, cohort: Cohort) -> list[Reading]:
    pending: list[Reading] = []
    for move in cohort.moves:
        durations = cohort.states[move.source].durations
        pending += [Reading(name, "start", duration) for name in names(move.value) for duration in durations]
    for reward in cohort.rewards:
        pending += [
            Reading(name, date) for name in names(reward.amount.value) for date in cohort.dates(reward)
        ]
    found = set()
    while pending:
        reading = model.reading(*pending.pop())
        if model.quantities[reading.name].clocks and reading not in found:
            found.add(reading)
            pending += [reading._replace(name=name) for name in model.quantities[reading.name].needs]
    order = {name: position for position, name in enumerate(model.quantities)}
    return sorted(found, key=lambda reading: (order[reading.name], reading.date == "end", reading.duration))


def _check_size(model: Model, cohort: Cohort) -> None:
    what = "cells of the traces (cycles x states x the strata that differ)"
    advice = "Use longer cycles, shorter tunnels or fewer levels."
    limits.within(model.trace_cells, limits.TRACE_CELLS, what, model.settings.place("cycles"), advice)
