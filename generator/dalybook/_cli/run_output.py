"""Picks what `run` and `build` print: a table by its name, break-even values or a two-way table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dalybase.errors import InputError, Place, find
from dalybook._cli import printing
from dalybook._cli import result_printing as economic
from dalybook._cli.progress import showing_progress
from dalybook._results import decision, varying
from dalybook._results.breakdowns import BY_DIMENSION, result_table
from dalybook._results.results import Results
from dalymodel.definition.tables import is_number
from dalymodel.reading.numbers import NumberReader

_OF_THE_DECISION = {
    "icers": economic.print_icers,
    "versus": economic.print_versus,
    "acceptability": economic.print_acceptability,
    "information": economic.print_information,
}


@dataclass
class Request:
    """The options that say what to print. They are checked before anything is calculated."""

    table: str = "dalys"
    by: Sequence[str] = ()
    median: bool = False
    csv: bool = False
    break_even: Sequence[str] = ()
    two_way: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.table = find(self.table, [*BY_DIMENSION, *_OF_THE_DECISION], "table", "--table")
        asked = {
            f"--table {self.table}": self.table != "dalys",
            "--break-even": bool(self.break_even),
            "--two-way": bool(self.two_way),
        }
        given = [option for option, is_given in asked.items() if is_given]
        if len(given) > 1:
            raise InputError(given[1], f"this prints a table of its own. Run it without {given[0]}.")
        if (self.by or self.median) and (self.break_even or self.two_way or self.table in _OF_THE_DECISION):
            cause = f"{given[0]} does not take this. The tables that do are {', '.join(BY_DIMENSION)}."
            raise InputError("--by" if self.by else "--median", cause)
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
        values.append(float(number))
    return name, values


def print_results(results: Results, request: Request) -> None:
    if request.break_even:
        _print_break_even(results, request)
    elif request.two_way:
        _print_two_way(results, request)
    elif request.table in _OF_THE_DECISION:
        _print_decision_table(results, request)
    else:
        _print_by_dimension(results, request)


def _print_by_dimension(results: Results, request: Request) -> None:
    model, name = results._model, request.table
    lacks_dalys = name == "dalys" and model.economics is not None and not model.outcomes
    if request.csv:
        with showing_progress():
            table = result_table(results._results, name, request.by, request.median)
        printing.print_csv(table.columns, [[*labels, *numbers] for labels, numbers in table.rows])
        if lacks_dalys:
            printing.print_notes(["the model has no DALYs. Add --table costs or --table icers."])
        return
    if lacks_dalys and results._results.point.counted_categories:
        name = "costs"
    with showing_progress():
        table = result_table(results._results, name, request.by, request.median, with_total=True)
    printing.print_title(model)
    if name == "costs":
        economic.print_costs(model, table)
    elif name != "dalys":
        printing.print_people_or_rates(model, table)
    elif not lacks_dalys:
        printing.print_dalys(results, table, with_averted=not request.by)
    if request.table == "dalys" and model.economics and (lacks_dalys or not request.by):
        economic.print_icers(results._results, with_means=False)


def _print_decision_table(results: Results, request: Request) -> None:
    model = results._model
    decision.economics_of(model, f"--table {request.table}")
    if request.csv:
        with showing_progress():
            listing = economic.listing_for_csv(results._results, request.table)
        printing.print_csv(listing.columns, listing.rows)
    else:
        printing.print_title(model)
        _OF_THE_DECISION[request.table](results._results)
    if request.table == "information" and (warning := decision.too_few_draws(model)):
        printing.say(warning, "warning", to_stderr=True)


def _print_break_even(results: Results, request: Request) -> None:
    with showing_progress():
        found = [varying.break_even(results._results, name) for name in request.break_even]
    if request.csv:
        printing.print_csv(varying.BREAK_EVEN_COLUMNS, [row for each in found for row in each.listing.rows])
        printing.print_notes("\n".join(each.in_words) for each in found)
    else:
        printing.print_title(results._model)
        printing.say("\n\n".join("\n".join(each.in_words) for each in found))


def _print_two_way(results: Results, request: Request) -> None:
    names, values = zip(*request.two_way_values, strict=True)
    with showing_progress():
        table = varying.two_way(results._results, names, values)
    if request.csv:
        printing.print_csv(table.listing.columns, table.listing.rows)
    else:
        printing.print_title(results._model)
        economic.print_two_way(results._results, table)
    printing.print_notes(table.notes)
