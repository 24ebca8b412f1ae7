"""Picks what `run` and `build` print: a table by its name, break-even values or a two-way table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dalybase.errors import InputError, Place, find
from dalybook._cli.printing import print_notes, say
from dalybook._cli.progress import showing_progress
from dalybook._cli.result_printing import (
    print_cycles,
    print_dalys,
    print_icers,
    print_named,
    print_title,
    print_trace,
    print_two_way,
)
from dalybook._cli.table_printing import print_csv, print_table
from dalybook._results import varying
from dalybook._results.breakdowns import BREAKDOWNS, breakdown, costs, dimensions_named
from dalybook._results.decision import economics_of
from dalybook._results.economic_tables import ECONOMIC_TABLES, icers
from dalybook._results.one_draw import one_draw
from dalybook._results.results import Results
from dalybook._results.table import stacked
from dalybook._results.trace import TRACE, CohortTrace
from dalycheck.reference.results import ModelResults
from dalymodel.definition.tables import is_number
from dalymodel.reading.numbers import NumberReader, is_round_thousands, thousands_warning


@dataclass
class Request:
    """The options that say what to print. They are checked before anything is calculated."""

    table: str = "dalys"
    by: Sequence[str] = ()
    median: bool = False
    csv: bool = False
    break_even: Sequence[str] = ()
    two_way: Sequence[str] = ()
    draw: int | None = None

    def __post_init__(self) -> None:
        self.table = find(self.table, [*BREAKDOWNS, TRACE, *ECONOMIC_TABLES], "table", "--table")
        asked = {
            f"--table {self.table}": self.table != "dalys",
            "--break-even": bool(self.break_even),
            "--two-way": bool(self.two_way),
            "--show-draw": self.draw is not None,
        }
        given = [option for option, is_given in asked.items() if is_given]
        if len(given) > 1:
            raise InputError(given[1], f"this prints a table of its own. Run it without {given[0]}.")
        is_other_table = (
            self.break_even or self.two_way or self.draw is not None or self.table in ECONOMIC_TABLES
        )
        if (self.by or self.median) and is_other_table:
            tables = [*BREAKDOWNS, TRACE] if self.by else list(BREAKDOWNS)
            cause = f"{given[0]} does not take this. The tables that do are {', '.join(tables)}."
            raise InputError("--by" if self.by else "--median", cause)
        if self.median and self.table == TRACE:
            raise InputError(
                "--median", "the trace is that of the base case, and has no draws. Leave this out."
            )
        if len(self.two_way) not in (0, 2):
            example = '--two-way price --two-way "threshold=20000,50000"'
            raise InputError("--two-way", f"give it twice, once for each input, as in: {example}")
        self.two_way_values = [_name_and_values(text) for text in self.two_way]


def _name_and_values(text: str) -> tuple[str, list[float] | None]:
    """Read `NAME` or `NAME=1,2,3`. A level in brackets may have an = of its own."""
    name, equals, listed = text.rpartition("=")
    if not equals or listed.rstrip().endswith((")", "]")):
        return text, None
    place, values = Place(f"--two-way {text}"), []
    for item in map(str.strip, listed.split(",")):
        number = NumberReader([item], ",").plain(item, place)
        if not is_number(number) or re.match("0[0-9]", item):  # such as the end of 50,000
            cause = f"'{item}' is not a number. Put commas only between values, as in 0.1,0.2 or 20000,50000."
            raise InputError(place, cause)
        if is_round_thousands(item):
            say(str(thousands_warning(item, name, place)), "warning", to_stderr=True)
        values.append(float(number))
    return name, values


def print_results(results: Results, request: Request) -> None:
    if request.break_even:
        _print_break_even(results._results, request)
    elif request.two_way:
        _print_two_way(results._results, request)
    elif request.draw is not None:
        _print_draw(results._results, request.draw, request.csv)
    elif request.table == TRACE:
        _print_trace(results._results, request)
    elif request.table in ECONOMIC_TABLES:
        _print_economic_table(results._results, request)
    else:
        _print_breakdown(results._results, request)


def _print_breakdown(results: ModelResults, request: Request) -> None:
    model, name, by = results.model, request.table, dimensions_named(results.model, request.by)
    lacks_dalys = name == "dalys" and model.economics is not None and not model.outcomes
    if request.csv:
        with showing_progress():
            table = breakdown(results, BREAKDOWNS[name](results), by, request.median)
        print_csv(table)
        if lacks_dalys:
            print_notes(["the model has no DALYs. Add --table costs or --table icers."])
        return
    if lacks_dalys and results.point.counted_categories:
        name = "costs"
    subjects = costs(results, with_total=True) if name == "costs" else BREAKDOWNS[name](results)
    with showing_progress():
        table = breakdown(results, subjects, by, request.median)
    print_title(model)
    if request.table == "dalys" and model.cohort:
        print_cycles(CohortTrace(results.point))
    if name != "dalys":
        print_named(name, results, table)
    elif not lacks_dalys:
        print_dalys(results, table, with_averted=not request.by, median=request.median)
    if request.table == "dalys" and model.economics and (lacks_dalys or not request.by):
        print_icers(results, icers(results).without("basis", "mean"))


def _print_trace(results: ModelResults, request: Request) -> None:
    trace = CohortTrace(results.point)
    table = trace.table(dimensions_named(results.model, request.by))
    if request.csv:
        print_csv(table)
    else:
        print_title(results.model)
        print_cycles(trace)
        print_trace(table)


def _print_economic_table(results: ModelResults, request: Request) -> None:
    economics_of(results.model, f"--table {request.table}")
    with showing_progress():
        table = ECONOMIC_TABLES[request.table](results)
    if request.csv:
        print_csv(table)
    else:
        print_title(results.model)
        print_named(request.table, results, table)
    if table.warning:
        say(table.warning, "warning", to_stderr=True)


def _print_break_even(results: ModelResults, request: Request) -> None:
    with showing_progress():
        tables = [varying.break_even(results, name) for name in request.break_even]
    in_words = ["\n".join(table.remarks) for table in tables]
    if request.csv:
        print_csv(stacked(tables))
        print_notes(in_words)
    else:
        print_title(results.model)
        say("\n\n".join(in_words))


def _print_two_way(results: ModelResults, request: Request) -> None:
    names, values = zip(*request.two_way_values, strict=True)
    with showing_progress():
        table = varying.two_way(results, names, values)
    if request.csv:
        print_csv(table)
    else:
        print_title(results.model)
        print_two_way(results.model, table)
    print_notes(table.remarks)


def _print_draw(results: ModelResults, number: int, as_csv: bool) -> None:
    table = one_draw(results, number)
    if as_csv:
        print_csv(table)
    else:
        print_title(results.model)
        print_table(table)
