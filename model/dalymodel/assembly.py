"""From tables of text to a model in which every name is known."""

from dataclasses import replace

import numpy as np

from dalybase.errors import Errors, InputError, find
from dalymodel.advice import warnings
from dalymodel.definition.captions import Captions
from dalymodel.definition.cohort import Cohort
from dalymodel.definition.model import (
    AGE_WEIGHTING,
    DISCOUNT_RATE,
    SUMMARY_RESULTS,
    Inputs,
    LifeTables,
    Model,
    Node,
)
from dalymodel.definition.rewards import Reward
from dalymodel.definition.settings import VIEWS, Settings, read_settings
from dalymodel.definition.tables import Row, Source
from dalymodel.methods import bands, comparisons, curves, life_tables, lookups, rates, sums, symptoms, tree
from dalymodel.methods.built_in_tables import with_built_in, without_built_in
from dalymodel.methods.cohort import clocks
from dalymodel.methods.cohort.rewards import read_health
from dalymodel.methods.cohort.structure import read_cohort
from dalymodel.methods.economics import read_economics
from dalymodel.methods.lines import read_lines
from dalymodel.resolve import parameters
from dalymodel.resolve.data_rules import with_columns_read
from dalymodel.resolve.scope import Scope
from dalymodel.resolve.uncertain_tables import unread_bounds


def resolve(source: Source) -> Model:
    """Return the model, or raise an InputError with all the errors that do not follow from one another."""
    settings = read_settings(source.tables["model"])
    scope = Scope(with_columns_read(with_defaults(source)), settings)
    tables_of_life, wanted_sums = _provide_functions(scope)
    uncertain = None
    with Errors() as errors:
        with errors.caught():
            uncertain = parameters.define(scope)
        nodes = None
        with errors.caught():
            nodes, splits = tree.read_nodes(scope)
        with errors.caught():
            benchmarks = comparisons.read_benchmarks(scope)
        outcomes = None
        if nodes is not None:
            with errors.caught():
                cohort, outcomes = _cohort_and_outcomes(scope, nodes)
        if nodes is not None and outcomes is not None:
            results = None
            with errors.caught():
                lines, memo = read_lines(scope, outcomes)
                results = [*lines, *memo, *SUMMARY_RESULTS, *settings.totals]
            with errors.caught():
                economics = read_economics(scope, nodes, cohort, outcomes)
                if results is not None:
                    published_figures = comparisons.read_figures(scope, nodes, results, economics)
            with errors.caught():
                rates.read_rates(scope, nodes, has_dalys=bool(outcomes))
        if uncertain is not None:
            with errors.caught():
                correlations = parameters.read_correlations(scope, uncertain)
        choices = _choices(settings)
    assert uncertain is not None and nodes is not None
    sums.define(scope, wanted_sums)
    model = Model(
        source=scope.source,
        settings=settings,
        strata=scope.strata,
        cells=scope.cells,
        inputs=Inputs(np.array(scope.numbers), choices, {}, _calibrated(scope.source)),
        correlations=correlations,
        quantities=scope.ordered_quantities(),
        nodes=nodes,
        splits=splits,
        lines=lines,
        memo=memo,
        uncertain=uncertain,
        curves=scope.curves,
        symptom_sets=scope.symptom_sets,
        life_tables=tables_of_life,
        series=list(scope.series.values()),
        benchmarks=benchmarks,
        published_figures=published_figures,
        notes=scope.notes,
        economics=economics,
        captions=Captions(scope.source.tables["parameters"], settings),
        cohort=cohort,
        lookups=scope.lookups,
    )
    if cohort:
        if not model.rewards:
            advice = "Give a state a disability_weight, a utility or a cost, or a move years_lost."
            raise InputError(source.tables["states"].place(), f"nothing is counted. {advice}")
        clocks.follow(model, cohort)
    with Errors() as errors:
        with errors.caught():
            model.inputs = replace(model.inputs, views=_views(model))
        with errors.caught():
            parameters.check_uncertain_values(model)
        with errors.caught():
            comparisons.check_figures(model)
            comparisons.check_benchmarks(model)
        with errors.caught():
            rates.check_standards(model)
        model.notes += [*warnings.notes(model, scope.used), *unread_bounds(scope)]
    return model


def _cohort_and_outcomes(scope: Scope, nodes: dict[str, Node]) -> tuple[Cohort | None, list[Reward]]:
    """Return the cohort, if there is one, and all outcomes in the order of their rows."""
    outcomes = [node.outcome for node in sorted(nodes.values(), key=lambda node: node.row) if node.outcome]
    if cohort := read_cohort(scope, nodes):
        read_health(scope, nodes, cohort)
        outcomes += cohort.outcomes
    return cohort, outcomes


def check_names(source: Source) -> None:
    """Raise the errors in single rows of parameters and of the tree, for a model that lacks some rows."""
    scope = Scope(with_defaults(source), read_settings(source.tables["model"]))
    _provide_functions(scope)
    with Errors() as errors:
        with errors.caught():
            parameters.define(scope, select=False)
        tree.read_rows(scope)


def _provide_functions(scope: Scope) -> tuple[LifeTables, dict[str, sums.WantedSum]]:
    """Let expressions call on the optional tables, and return what fills as they do."""
    tables_of_life = life_tables.provide(scope)
    bands.provide(scope)
    clocks.provide(scope)
    curves.provide(scope)
    lookups.provide(scope)
    symptoms.provide(scope)
    return tables_of_life, sums.provide(scope)


def with_defaults(source: Source) -> Source:
    """Adds the inputs that a workbook has even if its folder lacks them: a discount rate, built-in tables."""
    present = {row["name"] for row in source.rows("parameters")}
    added = [default_row(name.name) for name in (DISCOUNT_RATE, AGE_WEIGHTING) if name.name not in present]
    source = source.with_rows("parameters", source.rows("parameters") + added)
    return with_built_in(source, read_settings(source.tables["model"]))


def default_row(name: str) -> Row:
    return Row(
        {"name": name, "value": "0", "unit": "share", "provenance": "assumed", "source": "0 unless set"}
    )


def without_defaults(source: Source, supplied: Source) -> Source:
    """The model less what `resolve` added to it, where that has not been edited since."""
    given = {row["name"] for row in supplied.rows("parameters")}
    added = [default_row(n.name).cells for n in (DISCOUNT_RATE, AGE_WEIGHTING) if n.name not in given]
    kept = [row for row in source.rows("parameters") if row.cells not in added or row.formulas]
    return without_built_in(source.with_rows("parameters", kept), supplied)


def with_drop_downs(source: Source) -> Source:
    """With every default and every choice spelled out, so that two models can be compared."""
    source, settings = with_defaults(source), read_settings(source.tables["model"])
    rows = [row for row in source.rows("model") if row["setting"] != "selected"]
    typed = {row["name"]: row for row in source.rows("model") if row["setting"] == "selected"}
    for name, index in _choices(settings).items():
        level = settings.choices[name][index]
        rows.append(typed.get(name, Row({})).changed(setting="selected", name=name, value=level))
    return source.with_rows("model", rows)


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
