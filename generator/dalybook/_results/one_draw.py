"""The inputs and the results of one draw, for a reviewer who wants to follow it."""

from dalybase.errors import InputError
from dalybook._results.table import Labels, ResultTable
from dalycheck.reference.results import ModelResults


def one_draw(results: ModelResults, number: int) -> ResultTable:
    """Return the draw with a number from 1, as on the sheet Runs."""
    model = results.model
    if not model.drawn:
        raise InputError("--show-draw", "the model has no draws. It needs a distribution, and draws above 0.")
    if not 1 <= number <= model.settings.draws:
        raise InputError(
            "--show-draw", f"there is no draw {number}. Give one from 1 to {model.settings.draws}."
        )
    rows = [
        ("input", row.label, "", results.distributions[row].value, value)
        for row, value in zip(model.drawn, results.values[number - 1], strict=True)
    ]
    totals = [(name, *values) for name, values in results.in_draw(number - 1).items()]
    if model.economics:
        base, draws = results.appraisal("estimate"), results.appraisal("draws")
        totals.append(("Total cost", base.cost[0], draws.cost[number - 1]))
        if model.economics.effect:
            benefits = base.incremental_net_benefit[0], draws.incremental_net_benefit[number - 1]
            totals.append(("Incremental net benefit", *benefits))
    for name, base_case, drawn in totals:
        rows += [("result", name, *row) for row in zip(model.strata.scenarios, base_case, drawn, strict=True)]
    kinds, names, scenarios, *numbers = zip(*rows, strict=True)
    columns = [Labels("kind", kinds), Labels("name", names), Labels("scenario", scenarios)]
    for key, heading, values in zip(
        ("base_case", "value"), ("base case", "in the draw"), numbers, strict=True
    ):
        # Inputs and results differ too much in size to share their decimals.
        words = {float(value): f"{value:,.10g}" for value in values}
        columns.append(Labels(key, list(map(float, values)), heading, words=words))
    return ResultTable(f"Draw {number:,} of {model.settings.draws:,}", columns)
