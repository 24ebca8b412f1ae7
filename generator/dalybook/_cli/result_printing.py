"""How the terminal lays out the tables that it does not print as they are."""

from collections.abc import Callable
from itertools import chain

from dalybook._cli.printing import print_rows, say
from dalybook._cli.table_printing import amounts, as_text, cells, print_table, typical_size
from dalybook._results import breakdowns, cycles, decision, economic_tables
from dalybook._results.formatting import exact
from dalybook._results.table import Amounts, Labels, Medium, ResultTable
from dalybook._results.trace import CohortTrace
from dalybook._results.views import shown_comparator
from dalycheck.reference.results import ModelResults
from dalymodel.definition.model import Model
from dalymodel.definition.settings import SCENARIO


def print_title(model: Model) -> None:
    title = model.settings.title
    choices = [
        f"{model.captions.choice(name).with_name}: {levels[model.inputs.choices[name]]}"
        for name, levels in model.settings.choices.items()
    ]
    if choices:
        title += f"\n({'; '.join(choices)})"
    say(title + "\n")


def print_cycles(trace: CohortTrace) -> None:
    """Print the conventions of a cohort, and how many people it leaves unfinished."""
    say(
        f"Markov cohort: {cycles.cycles_in_words(trace)}, followed for {cycles.period_in_words(trace)}, "
        f"counted {cycles.COUNTED[trace.cohort.counting]}.\n"
        f"Still in a state with rewards at the end: {', '.join(cycles.shares_remaining(trace))}.\n"
    )


def print_trace(table: ResultTable) -> None:
    """Print a column for each state. All have the same decimals, so that a row can be added up."""
    entering = table.groups("cycle")[0]["people"].values
    print_table(table.spread("health_state", "people"), size=typical_size(entering) / 10)


def _title(table: ResultTable, model: Model) -> str:
    if model.drawn and table.has_estimates:
        return f"{table.title}, with 95% intervals from {model.settings.draws:,} draws"
    return table.title


def _size_of_base_case(table: ResultTable) -> float:
    return typical_size(base_case for base_case, *_ in table["value"].values)


def print_dalys(results: ModelResults, table: ResultTable, with_averted: bool, median: bool) -> None:
    """Print the point estimates and, where the model has them, the intervals and the DALYs averted."""
    model, size = results.model, _size_of_base_case(table)
    labels = [column for column in table.columns if isinstance(column, Labels)]
    base_case = Amounts("value", [summary[0] for summary in table["value"].values])
    print_table(ResultTable(table.title, [*labels, base_case]).spread(SCENARIO, "value"), size=size)
    if model.drawn:
        parts = [line for line in results.names if line != "DALY" and line not in model.settings.totals]
        title = f"Totals with 95% intervals, from {model.settings.draws:,} draws"
        print_table(table.without("line", *parts), title, size)
    if len(model.strata.scenarios) > 1 and with_averted:
        comparator = model.strata.scenarios[shown_comparator(model)]
        print_table(breakdowns.averted(results, median=median).without(SCENARIO, comparator), size=size)


def _print_costs(results: ModelResults, table: ResultTable) -> None:
    print_table(table, _title(table, results.model), _size_of_base_case(table))


def print_icers(results: ModelResults, table: ResultTable) -> None:
    """Print the incremental analysis, and the decision in a sentence."""
    bases = {"estimate": "in the base case", "mean": f"at the means of {len(results.draws):,} draws"}
    for basis, part in table.groups("basis").items():
        print_table(part, f"{table.title}, {bases[basis]}")
    if sentence := decision.decision(results):
        say(sentence)


def _print_versus(results: ModelResults, table: ResultTable) -> None:
    """Print the strategies under each measure, which has its own decimals. The increments come last."""
    comparator = results.model.strata.scenarios[shown_comparator(results.model)]
    shown = ResultTable(table.title, [table[key] for key in ("measure", SCENARIO, "value", "probability")])
    totals, increments = [], []
    for measure, part in shown.groups("measure").items():
        if measure.startswith("incremental"):
            increments.append(part.without(SCENARIO, comparator))
        else:
            totals.append(part)
    body = []
    for part in (*totals, *increments):
        _, rows, _ = as_text(part, typical_size(chain(*amounts(part))))
        body += [("", *row[1:]) if index else row for index, row in enumerate(rows)]
    header, _, label_count = as_text(shown)
    print_rows(_title(table, results.model), header, body, label_count)


def _print_acceptability(results: ModelResults, table: ResultTable) -> None:
    print_table(table.spread(SCENARIO, "probability"))


def _print_information(results: ModelResults, table: ResultTable) -> None:
    evpi = table["value"].values[0]
    print_table(economic_tables.most_valuable_first(table), size=evpi)


_PRINTERS: dict[str, Callable[[ModelResults, ResultTable], None]] = {
    "costs": _print_costs,
    "icers": print_icers,
    "versus": _print_versus,
    "acceptability": _print_acceptability,
    "information": _print_information,
}


def print_named(name: str, results: ModelResults, table: ResultTable) -> None:
    """Print the table of `run --table NAME`."""
    if name in _PRINTERS:
        _PRINTERS[name](results, table)
    else:
        print_table(table, _title(table, results.model))
    for remark in table.remarks:
        say(remark)


def print_two_way(model: Model, table: ResultTable) -> None:
    """Print a grid of the best strategy, then a grid of each strategy's result."""
    by_scenario = table.groups(SCENARIO)
    if len(by_scenario) > 1:
        _print_grid(table["best"].heading, by_scenario[model.strata.scenarios[0]], "best")
        if model.economics:  # the others' results are increments over it
            del by_scenario[model.strata.scenarios[shown_comparator(model)]]
    for column in table.columns_for(Medium.TERMINAL):
        if isinstance(column, Amounts):
            for scenario, part in by_scenario.items():
                _print_grid(f"{column.heading}: {scenario}" if scenario else column.heading, part, column.key)


def _print_grid(title: str, table: ResultTable, key: str) -> None:
    first, second = table["first"], table["second"]
    rows = {value: [exact(value)] for value in first.values}
    for value, text in zip(first.values, cells(table[key]), strict=True):
        rows[value].append(text or "invalid")
    header = [f"{first.heading} \\ {second.heading}", *map(exact, dict.fromkeys(second.values))]
    print_rows(title, header, rows.values())
