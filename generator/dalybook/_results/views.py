"""The scenario, the comparator and the total that a model shows, unless a caller names others."""

from dalybase.errors import find
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO


def shown_total(model: Model, name: str | None = None) -> str:
    if name is None:
        return model.headlines[model.inputs.views["total"]]
    return find(name, model.result_names, "line or total", "total")


def shown_scenario(model: Model, name: str | None = None, view: str = SCENARIO) -> int:
    if name is None:
        return model.inputs.views[view]
    return model.strata.scenarios.index(find(name, model.strata.scenarios, SCENARIO, view))


def shown_comparator(model: Model, name: str | None = None) -> int:
    return shown_scenario(model, name, "comparator")


def shown_result(model: Model, scenario: str | None = None, total: str | None = None) -> tuple[int, int]:
    """Return the positions of the scenario and the total in an array of results."""
    return shown_scenario(model, scenario), model.result_names.index(shown_total(model, total))
