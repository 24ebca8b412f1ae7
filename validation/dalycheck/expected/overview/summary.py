"""Expected cells on Summary: the sentences and the table."""

from dataclasses import replace

import numpy as np

from dalycheck.expected.sentences import filled, spelled
from dalycheck.expected.state import State
from dalycheck.reference.functions import Array
from dalylayout import contents
from dalymodel.definition.economics import COST, QALY


def expect(state: State) -> None:
    """What Summary repeats from Economics must have been expected already."""
    model = state.model
    if model.outcomes:
        _totals(state)
    _sentences(state)
    match contents.summary_kind(model):
        case "lines":
            names = contents.summary_lines(model)
            summary = np.hstack([state.summary(name) for name in names])
            _with_interval(state, "summary/lines", "DALYs", summary, names, state.scale)
        case "icers":
            for name in ("names", "cost", "effect", "icer", "status"):
                state.cells[f"summary/icers/{name}"] = replace(state.cells[f"icers/estimate/{name}"])
        case "costs":
            costs = state.summary(COST)
            _with_interval(state, "summary/costs", "Cost", costs, state.setup.scenarios, state.sizes.cost)


def _totals(state: State) -> None:
    totals, scenarios = contents.main_totals(state.model), state.setup.scenarios
    table = np.column_stack([state.estimate(total) for total in totals])
    state.add("summary/totals", "DALYs", table, scenarios, totals, state.scale, heading="results")
    _with_interval(state, "summary/picked", "DALYs", state.summary(state.total), scenarios, state.scale)
    if "comparator" in state.model.views:
        _with_interval(
            state, "summary/averted", "DALYs averted", state.averted.summary, scenarios, state.scale
        )


def _shown(state: State, summary: Array) -> dict[str, Array]:
    estimate, _, lower, upper = summary
    return {"estimate": estimate} | ({"lower": lower, "upper": upper} if state.model.drawn else {})


def _with_interval(state: State, key: str, title: str, summary: Array, rows: list[str], scale: float) -> None:
    shown = _shown(state, summary)
    table, columns = np.column_stack(list(shown.values())), list(shown)
    state.add(key, title, table, rows, columns, scale, headers=[title, *columns[1:]])


def _sentences(state: State) -> None:
    model, words = state.model, state.setup.wording.answers

    def on_amount(key: str, text: str, summary: Array, scale: float, **names: str) -> None:
        shown = {name: float(number) for name, number in _shown(state, summary).items()}
        numbers = spelled(state, key, shown, scale)
        sentence = filled(text + (words["interval"] if model.drawn else "."), **numbers, **names)
        state.add(f"summary/{key}", "The answer", sentence)
        without_interval = text + state.setup.wording.out_of_date["interval"]
        state.when_out_of_date[f"summary/{key}"] = filled(without_interval, **numbers, **names)

    for key in contents.answers(model):
        if key == "summary/burden":
            scenario = model.strata.scenarios[state.scenario]
            text = words["burden in" if "scenario" in model.views else "burden"]
            total = "" if state.total == "DALY" else f" ({state.total})"
            summary = state.summary(state.total)[:, state.scenario]
            on_amount("burden", text, summary, state.scale, total=total, scenario=scenario)
        elif key == "summary/cost" and not state.appraisal().is_in_money:
            on_amount("cost", words["qalys"], state.summary(QALY)[:, 0], state.sizes.effect)
        elif key == "summary/cost":
            currency = model.settings.currency
            unit = f" {currency}" if currency else ""
            on_amount("cost", words["cost"], state.summary(COST)[:, 0], state.sizes.cost, unit=unit)
        else:
            state.cells[key] = replace(state.cells[key.removeprefix("summary/")])
