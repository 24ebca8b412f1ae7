"""What the command line prints. Users' text is never read as markup."""

import io
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dalybook._results.formatting import number

if TYPE_CHECKING:
    from dalybook._results.breakdowns import ResultTable
    from dalybook._results.results import Results
    from dalycheck.findings import Report, WorkbookReport
    from dalymodel.definition.model import Model

_COLOURS = {"error": "bold red", "warning": "yellow", "note": "dim"}
_UNLIMITED_WIDTH = 10_000


def say(text: str, label: str = "", *, to_stderr: bool = False) -> None:
    """Print text after an optional coloured label, with control characters replaced by spaces."""
    printable = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    prefix = f"{label}: " if label else ""
    line = Text.assemble((prefix, _COLOURS.get(label, "")), printable)
    Console(stderr=to_stderr, soft_wrap=True, highlight=False).print(line)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(note, "note", to_stderr=True)


def print_doubts(results: "Results") -> None:
    """Print the notes on a model, then its warnings and how to accept them."""
    settings, notes = results._model.settings, results._results.notes
    print_notes(str(settings.with_reason(note)) for note in notes if not settings.is_open(note))
    for warning in results.warnings:
        say(warning, "warning", to_stderr=True)
    _print_acceptances([note.key for note in notes if settings.is_open(note)], to_stderr=True)


def _print_acceptances(keys: list[str], *, to_stderr: bool) -> None:
    from dalymodel.definition.settings import acceptance_line

    if keys:
        advice = "If you have checked a warning, accept it with a reason in model.toml (needs format = 2):"
        say(
            "\n".join([advice, "[accepted]", *map(acceptance_line, dict.fromkeys(keys))]), to_stderr=to_stderr
        )


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print a table with its first `text_columns` columns aligned left, and the rest right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if index < text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    if title:
        say(title)
    # Fitting the table to the terminal would cut numbers short.
    Console(width=_UNLIMITED_WIDTH, highlight=False).print(table)
    print()


class _ResultRow(NamedTuple):
    scenario: str
    levels: list[str]  # one for each dimension that the results are broken down by
    line: str
    value: float
    from_draws: list[float]  # mean, lower, upper and perhaps the median


def print_people_or_rates(model: "Model", table: "ResultTable") -> None:
    first_label = 0 if model.strata.scenarios[0] else 1  # a model with no scenarios needs no such column
    label_headers = table.label_columns[first_label:]
    statistics = table.statistics if model.drawn else table.statistics[:1]
    body = []
    for (*labels, last), numbers in table.rows:
        is_memo = table.name == "rates" and last in model.memo
        # Each row has its own decimals, as deaths may be a millionth of the population.
        typical = typical_size(value for value in numbers if not math.isnan(value))
        cells = [number(value, typical) or "n/a" for value in numbers[: len(statistics)]]
        body.append([*labels[first_label:], f"{last} (memo)" if is_memo else last, *cells])
    title = "People" if table.name == "people" else "DALYs as rates"
    if model.drawn:
        title += f", with 95% intervals from {model.settings.draws:,} draws"
    print_table(title, [*label_headers, *statistics], body, text_columns=len(label_headers))


def print_dalys(results: "Results", table: "ResultTable", with_averted: bool) -> None:
    """Print the point estimates and, where the model has them, the intervals and the DALYs averted."""
    model, dimensions = results._model, list(table.dimensions)
    rows = [
        _ResultRow(scenario, levels, line, value, from_draws)
        for (scenario, *levels, line), (value, *from_draws) in table.rows
    ]
    typical = typical_size(row.value for row in rows)

    _print_estimates(model, dimensions, rows, typical)
    if model.drawn:
        _print_intervals(model, table, rows, typical)
    if len(model.strata.scenarios) > 1 and with_averted:
        _print_averted(results, typical, with_median="median" in table.statistics)


def typical_size(values: Iterable[float]) -> float:
    """Return the size that sets the decimals of every table: the median, unless the largest dwarfs it."""
    sizes = sorted(abs(value) for value in values if value)
    if not sizes:
        return 0
    median = sizes[len(sizes) // 2]
    return max(median, sizes[-1] / 10_000)


def print_title(model: "Model") -> None:
    title = model.settings.title
    choices = [
        f"{model.captions.choice(name).with_name}: {levels[model.inputs.choices[name]]}"
        for name, levels in model.settings.choices.items()
    ]
    if choices:
        title += f"\n({'; '.join(choices)})"
    say(title + "\n")


def _print_estimates(model: "Model", dimensions: list[str], rows: list[_ResultRow], typical: float) -> None:
    """Print the point estimates, with a column for each scenario."""
    values_by_labels: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        line = f"{row.line} (memo)" if row.line in model.memo else row.line
        values_by_labels.setdefault((*row.levels, line), []).append(number(row.value, typical))
    label_headers = [*dimensions, "line"]
    value_headers = [scenario or "value" for scenario in model.strata.scenarios]
    body = [(*labels, *values) for labels, values in values_by_labels.items()]
    print_table("DALYs", label_headers + value_headers, body, text_columns=len(label_headers))


def _print_intervals(model: "Model", table: "ResultTable", rows: list[_ResultRow], typical: float) -> None:
    scenarios = model.strata.scenarios
    show_scenario = len(scenarios) > 1 or bool(scenarios[0])
    label_headers = [*table.dimensions, "line"]
    if show_scenario:
        label_headers.insert(0, "scenario")
    body = []
    for row in rows:
        if row.line == "DALY" or row.line in model.settings.totals:
            labels = [*row.levels, row.line]
            if show_scenario:
                labels.insert(0, row.scenario)
            body.append(labels + [number(value, typical) for value in (row.value, *row.from_draws)])
    title = f"Totals with 95% intervals, from {model.settings.draws:,} draws"
    headers = [*label_headers, *table.statistics]
    print_table(title, headers, body, text_columns=len(label_headers))


def _print_averted(results: "Results", typical: float, with_median: bool) -> None:
    model = results._model
    comparator = model.strata.scenarios[model.inputs.views["comparator"]]
    total = model.headlines[model.inputs.views["total"]]
    headers = ["scenario", "value"]
    if model.drawn:
        headers += ["mean", "lower", "upper", "P(above 0)"]
        if with_median:
            headers.append("median")
    body = []
    for scenario, value, *from_draws, probability, median in results._averted(None, None):
        if scenario == comparator:
            continue
        cells = [scenario, number(value, typical)]
        if model.drawn:
            cells += [number(statistic, typical) for statistic in from_draws]
            cells.append(f"{probability:.1%}")
            if with_median:
                cells.append(number(median, typical))
        body.append(cells)
    print_table(f"DALYs averted against {comparator} ({total}): above 0 is less burden", headers, body)


def print_csv(columns: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    from dalymodel.reading.csv_text import csv_text

    text = csv_text([columns, *([_csv_field(cell) for cell in row] for row in rows)])
    # Redirected output is always UTF-8. On Windows, Excel needs a byte-order mark to recognise it.
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty() and not text.isascii():
        sys.stdout.reconfigure(encoding="utf-8-sig" if sys.platform == "win32" else "utf-8")
    sys.stdout.write(text)


def _csv_field(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else repr(value)


def print_report(book: "WorkbookReport") -> None:
    from dalycheck.reports.text import verdict

    for finding in book.findings:
        say(finding.message, finding.severity)
    _print_acceptances(book._warning_keys, to_stderr=False)
    say(f"{book.path}: {verdict(book)}")


def print_annotations(report: "Report", *, to_stderr: bool) -> None:
    """Print the findings in the form that GitHub Actions shows as annotations."""
    from dalycheck.reports.text import annotations

    for line in annotations(report):
        print(line, file=sys.stderr if to_stderr else sys.stdout)
