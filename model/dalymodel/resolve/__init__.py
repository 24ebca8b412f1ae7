"""From tables of text to a model in which every name is known."""

from dataclasses import replace

import numpy as np

from dalymodel.errors import InputError, Note, find, nearest
from dalymodel.expressions import Input
from dalymodel.model import AGE_WEIGHTING, DISCOUNT_RATE, Inputs, Model
from dalymodel.resolve import comparisons, curves, life_tables, parameters, sums, symptoms, tree
from dalymodel.resolve.scope import Scope
from dalymodel.settings import VIEWS, Settings, read_settings
from dalymodel.tables import Row, Source


def resolve(source: Source) -> Model:
    settings = read_settings(source.tables["model"])
    scope = Scope(with_defaults(source), settings)
    life_tables.provide(scope)
    curves.provide(scope)
    symptoms.provide(scope)
    wanted_sums = sums.provide(scope)
    uncertain = parameters.define(scope)
    nodes, splits = tree.read_nodes(scope)
    lines, memo, results = tree.read_results(scope, nodes)
    benchmarks = comparisons.read_benchmarks(scope)
    figures = comparisons.read_figures(scope, nodes, results)
    correlations = parameters.read_correlations(scope, uncertain)
    sums.define(scope, wanted_sums)
    model = Model(
        source=scope.source,
        settings=settings,
        strata=scope.strata,
        cells=scope.cells,
        inputs=Inputs(np.array(scope.numbers), _choices(settings), {}, _calibrated(scope.source)),
        correlations=correlations,
        quantities=scope.ordered_quantities(),
        nodes=nodes,
        splits=splits,
        lines=lines,
        memo=memo,
        results=results,
        uncertain=uncertain,
        curves=scope.curves,
        symptom_sets=scope.symptom_sets,
        series=list(scope.series.values()),
        benchmarks=benchmarks,
        figures=figures,
        notes=scope.notes,
    )
    model.inputs = replace(model.inputs, views=_views(model))
    parameters.check_uncertain_values(model)
    comparisons.check_figures(model)
    model.notes += [*_unused(model, scope), *_unused_rows(model), *_repeated_counts(model)]
    return model


def with_defaults(source: Source) -> Source:
    """Adds the inputs that a workbook has even if its folder lacks them: a discount rate, built-in tables."""
    present = {row["name"] for row in source.rows("parameters")}
    added = [default_row(name.name) for name in (DISCOUNT_RATE, AGE_WEIGHTING) if name.name not in present]
    source = source.with_rows("parameters", source.rows("parameters") + added)
    return life_tables.with_built_in(source, read_settings(source.tables["model"]))


def default_row(name: str) -> Row:
    return Row(
        {"name": name, "value": "0", "unit": "share", "provenance": "assumed", "source": "0 unless set"}
    )


def without_defaults(source: Source, supplied: Source) -> Source:
    """The model less what `resolve` added to it, where that has not been edited since."""
    given = {row["name"] for row in supplied.rows("parameters")}
    added = [default_row(n.name).cells for n in (DISCOUNT_RATE, AGE_WEIGHTING) if n.name not in given]
    kept = [row for row in source.rows("parameters") if row.cells not in added or row.formulas]
    return life_tables.without_built_in(source.with_rows("parameters", kept), supplied)


def with_drop_downs(model: Model) -> Source:
    """The model's tables with every choice spelled out, so that two models can be compared."""
    rows = [row for row in model.source.rows("model") if row["setting"] != "selected"]
    typed = {row["name"]: row for row in model.source.rows("model") if row["setting"] == "selected"}
    for name, levels in model.settings.choices.items():
        level = levels[model.inputs.choices[name]]
        rows.append(typed.get(name, Row({})).changed(setting="selected", name=name, value=level))
    return model.source.with_rows("model", rows)


def _calibrated(source: Source) -> frozenset[int]:
    return frozenset(
        i for i, row in enumerate(source.rows("parameters")) if row["provenance"] == "calibrated"
    )


def _choices(settings: Settings) -> dict[str, int]:
    picked = dict.fromkeys(settings.choices, 0)
    for name, level in settings.selected.items():
        place = settings.place("selected", name)
        choice = find(name, settings.choices, "choice", place)
        levels = settings.choices[choice]
        picked[choice] = levels.index(find(level, levels, f"level of {choice}", place))
    return picked


def _views(model: Model) -> dict[str, int]:
    picked = dict.fromkeys(VIEWS, 0)
    for name, level in model.settings.view.items():
        place = model.settings.place("view", name)
        view = find(name, VIEWS, "view", place)
        if view in model.views:
            picked[view] = model.views[view].index(find(level, model.views[view], view, place))
    return picked


def _unused(model: Model, scope: Scope) -> list[Note]:
    """A parameter that nothing reads is often a misspelled row of one that is read."""
    notes = []
    for name, quantity in model.quantities.items():
        if quantity.section == "parameter" and name not in scope.used:
            place = replace(quantity.rules[0].place, column="name", cell="")
            meant = nearest(name, sorted(scope.used), cutoff=0.85)
            if (
                meant in (DISCOUNT_RATE.name, AGE_WEIGHTING.name)
                or (meant or "").casefold() == name.casefold()
            ):
                raise InputError(place, f"nothing uses '{name}'. Did you mean '{meant}'?")
            hint = f" Did you mean '{meant}'?" if meant else ""
            notes.append(Note(place, f"nothing uses the parameter '{name}', so it has no effect.{hint}"))
    return notes


def _unused_rows(model: Model) -> list[Note]:
    """Likewise a row whose set is misspelled drops out of the set."""
    read = {(cell.table, cell.row) for cell in model.cells}
    notes = {}
    for name, column in (("symptoms", "set"), ("points", "points"), ("life_tables", "table")):
        rows = model.source.rows(name)
        used = {row[column] for index, row in enumerate(rows) if (name, index) in read}
        used |= set(model.symptom_sets) if name == "symptoms" else set()
        for row in rows:
            if row[column] not in used and (name, row[column]) not in notes:
                hint = f" Did you mean '{meant}'?" if (meant := nearest(row[column], sorted(used))) else ""
                text = f"nothing uses '{row[column]}', so its rows have no effect.{hint}"
                notes[name, row[column]] = Note(model.source.tables[name].place(row, column), text)
    return list(notes.values())


def _repeated_counts(model: Model) -> list[Note]:
    notes = []
    for node in model.nodes.values():
        if node.count is not None and not (isinstance(node.count, Input) and model.inputs[node.count] == 0):
            varies = model.varies_by(node.count)
            same = [d for d in model.strata.summed if d not in varies and len(model.strata.dimensions[d]) > 1]
            if same:
                text = (
                    f"the count of '{node.name}' is the same at every level of {' and '.join(same)}, and is "
                    "counted once for each. If it is a total, multiply it by each level's share."
                )
                notes.append(Note(model.node_place(node, "count"), text))
    return notes
