"""Puts the sheets together, in the order in which they need each other."""

from collections.abc import Collection
from dataclasses import replace

from dalybase.errors import Note
from dalybook._writer import formula_words, out_of_date
from dalybook._writer.book import SheetTable
from dalybook._writer.context import Context
from dalybook._writer.sheets.calculations import distributions, measures, scalars, workings
from dalybook._writer.sheets.checks import as_built, checks
from dalybook._writer.sheets.cohort import state_diagram
from dalybook._writer.sheets.cohort.cohort import Traces
from dalybook._writer.sheets.economics import costs, economic_charts, economics
from dalybook._writer.sheets.figures import chart_data, charts, uncertainty
from dalybook._writer.sheets.inputs import imports, inputs
from dalybook._writer.sheets.overview import answer, comparison, diagram, summary
from dalybook._writer.sheets.results import results, study
from dalybook._writer.sheets.runs import factors, replay, runs, stored, tallies
from dalylayout.plans import stored_runs, trace_plan
from dalylayout.plans.run_plan import DRAWS
from dalymodel.assembly import with_defaults
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.model import Model
from dalymodel.definition.schemas import TABLES, standard_tables
from dalymodel.definition.tables import Source

# The sheets in the order of their tabs, each with the line that describes it.
_BEFORE_INPUTS = {
    "Summary": "",
    "Results": "The results in tables: DALYs, rates and numbers of people, in total and by subgroup.",
    "Economics": "Costs, effects and the decision. They follow the inputs and the drop-downs on Summary.",
    "Figures": "Charts of the results. They follow the inputs and the drop-downs on Summary.",
    "Uncertainty": "Which inputs matter most, for the total and the scenario that are chosen on Summary.",
    "Diagram": "The outcome tree, with the people and the DALYs in each branch.",
    "State diagram": "The cohort's states. Each move is labelled where it turns. Whoever makes none stays.",
    "Cohort": "The people in each state of the Markov cohort, for the scenario that is chosen on Summary.",
    "Comparison": "This model's results beside published figures.",
}
_CALCULATIONS = {
    "Workings": "The main calculation, from inputs to people to DALYs. Each row is one subgroup (stratum).",
    "Probabilities": "The moves of the Markov cohort in each cycle. There is one table for each trace.",
    "Trace": "Where one person who enters the Markov cohort is after each cycle, and what that gives.",
    "Scalars": "Values that all strata share: single quantities, constants, lookup tables and subtotals.",
    "Distributions": "The probability distribution of each uncertain input, fitted to its value and bounds.",
}
_CHECKS = {"Checks": "Tests of the inputs and the arithmetic. Do not use the results if one fails."}
_MACHINERY = {
    "Runs": "The probabilistic sensitivity analysis. Each row has the results of one random draw.",
    "One-way": "The one-way sensitivity analysis. Each row has the results with one input at a bound.",
    "Replay": "The value that the calculation reads for each uncertain input, in the base case or one run.",
    "Factors": "The parts of the calculation that have no uncertainty, worked out once for Runs and One-way.",
    "Discounting": "The DALYs on Workings, calculated again at discount rates of 0%, 3% and 5%.",
    "Chart data": "The numbers and titles behind the charts and the ranked tables.",
    "As built": "A copy of the inputs from when the workbook was built, used to detect edits.",
}
_AFTER_INPUTS = _CALCULATIONS | _CHECKS | _MACHINERY
_ROLES = (
    dict.fromkeys(_BEFORE_INPUTS, "output")
    | dict.fromkeys(_CALCULATIONS, "workings")
    | dict.fromkeys(_CHECKS, "checks")
    | dict.fromkeys(_MACHINERY, "machinery")
)


def compose(
    model: Model,
    supplied: Source,
    users_sheets: Collection[str] = (),
    doubts: Doubts | None = None,
) -> Context:
    """Return a model's workbook as formulas. `doubts` is what the reference engine found in its inputs.

    Stored runs are left at 0, for the caller to fill in.
    """
    stored_runs.check_size(model)
    context = Context(model)
    trace_plan.check_size(model, context.traces)
    _base_case(context, supplied, users_sheets)
    before_runs = set(context.book.blocks)
    run_tables = {kind: _add_runs(context, kind) for kind in context.plans}
    if model.economics:
        economics.add(context, run_tables)
    if model.outcomes:
        _burden(context)
    study.add(context)
    chart_data.add_titles(context)
    chart_data.add(context)
    if model.economics:
        economic_charts.add(context)
        if model.uncertain:
            economics.add_tornado(context)
    if model.outcomes:
        if model.uncertain:
            uncertainty.add(context)
        charts.add(context)
    answer.add(context)
    diagram.add(context)
    as_built.add(context)
    if model.published_figures:
        comparison.add(context)
    if context.stored_runs:
        later = [block for key, block in context.book.blocks.items() if key not in before_runs]
        replay.add_watch(context)
        out_of_date.guard(context, [b for b in later if b.kind == "formulas" and b.area.sheet != "As built"])
    context.doubts = _with_cells(context, doubts) if doubts else None
    checks.add(context)
    used = {block.area.sheet for block in context.book.blocks.values()}
    context.book.sheets = {
        name: sheet for name, sheet in context.book.sheets.items() if name in used or sheet.charts
    }
    formula_words.add(context)
    summary.add_guide(context)
    return context


def _burden(context: Context) -> None:
    if context.model.drawn:
        results.add_intervals(context)
    answer.add_totals(context)
    results.add_details(context)
    if "comparator" in context.model.views:
        answer.add_averted(context)


def _with_cells(context: Context, doubts: Doubts) -> Doubts:
    """Return the doubts with their places in this workbook. Those from a folder's files keep theirs."""

    def moved(notes: list[Note]) -> list[Note]:
        from_files = context.model.source.notes
        return [
            note if note in from_files else replace(note, place=context.in_workbook(note.place))
            for note in notes
        ]

    seen = {key: replace(seen, notes=moved(seen.notes)) for key, seen in doubts.seen.items()}
    return replace(doubts, seen=seen, fixed=moved(doubts.fixed))


def _base_case(context: Context, supplied: Source, users_sheets: Collection[str]) -> None:
    model = context.model
    # A data table may have the name of a sheet that its model does not need.
    needed = {"Replay": bool(context.stored_runs), "Economics": bool(model.economics)}
    needed |= dict.fromkeys(("State diagram", "Cohort", "Probabilities", "Trace"), bool(model.cohort))
    after_inputs = {name: about for name, about in _AFTER_INPUTS.items() if needed.get(name, True)}
    for name, about in _BEFORE_INPUTS.items():
        if needed.get(name, True):
            context.book.sheet(name, about, _ROLES[name])
    standard = [TABLES[name].sheet for name in standard_tables(context.model.source.format)]
    inputs.add(context, with_defaults(supplied), [*after_inputs, *standard, *users_sheets])
    imports.add(context, users_sheets)
    for name, about in after_inputs.items():
        sheet = context.book.sheet(name, about, _ROLES[name])
        sheet.states_formulas = name not in ("Checks", "As built")
    if model.uncertain:
        context.reserved["uncertainty/status"] = context.sheet("Uncertainty"), (3, 1)
    if context.stored_runs:
        replay.reserve(context)
    summary.add_drop_downs(context)
    diagram.add_drop_down(context)
    scalars.add(context)
    costs.add_perspective(context)
    workings.add_quantities(context)
    if model.cohort:
        traces = Traces(context, model.cohort)
        traces.add_to_workings()
    workings.add_tree(context)
    if model.cohort:
        traces.add_sheet()
        state_diagram.add(context, model.cohort)
    measures.add_weights(context)
    results.add_estimates(context)
    if model.economics:
        costs.add_to_workings(context)
        economics.add_estimates(context)
    if model.uncertain:
        distributions.add(context)
    if context.stored_runs:
        replay.add(context)
    if live := [plan for kind, plan in context.plans.items() if kind not in context.stored_runs]:
        factors.add(context, live)


def _add_runs(context: Context, kind: str) -> SheetTable:
    if kind in context.stored_runs:
        return stored.add(context, kind)
    live = runs.LiveRuns(context, kind)
    if kind == DRAWS:
        tallies.add_live(live)
    return live.table
