"""What the command line prints. Users' text is never read as markup."""

import io
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from dalybook._run import Results
    from dalycheck.findings import WorkbookReport

_COLOURS = {"error": "bold red", "warning": "yellow", "note": "dim"}


def say(text: str, label: str = "", *, to_stderr: bool = False) -> None:
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    line = Text.assemble((f"{label}: " if label else "", _COLOURS.get(label, "")), printable)
    Console(stderr=to_stderr, soft_wrap=True, highlight=False).print(line)


def notes(texts: Iterable[str]) -> None:
    for text in texts:
        say(text, "note", to_stderr=True)


def number(value: float, typical: float | None = None) -> str:
    """With four digits of a typical value, or more for a large one."""
    if math.isnan(value):
        return ""
    size = abs(value if typical is None else typical)
    decimals = min(8, max(0, 3 - math.floor(math.log10(size)))) if size > 1e-12 else 0
    return f"{value:z,.{decimals}f}"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
    """The first `words` columns are text. A table is never squeezed, so that no number is cut short."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        grid.add_column(Text(header), justify="left" if index < words else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*map(Text, row))
    if title:
        say(title)
    Console(width=10_000, highlight=False).print(grid)
    print()


def results(found: "Results", by: Sequence[str] = ()) -> None:
    model = found._model
    columns, rows = found._rows(tuple(by))
    keys, scenarios = len(columns) - 4, model.strata.scenarios
    sizes = sorted(abs(row[keys]) for row in rows if row[keys])
    typical = max(sizes[len(sizes) // 2], sizes[-1] / 10_000) if sizes else 0
    choices = [
        f"{name}: {levels[model.inputs.choices[name]]}" for name, levels in model.settings.choices.items()
    ]
    say(model.settings.title + (f"\n({'; '.join(choices)})" if choices else "") + "\n")
    estimates: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        line = row[keys - 1] + " (memo)" * (row[keys - 1] in model.memo)
        estimates.setdefault((*row[1 : keys - 1], line), []).append(number(row[keys], typical))
    table(
        "DALYs",
        [*columns[1:keys], *(s or "value" for s in scenarios)],
        [(*key, *own) for key, own in estimates.items()],
        keys - 1,
    )
    first = int(len(scenarios) == 1 and not scenarios[0])
    if model.drawn:
        totals = [row for row in rows if row[keys - 1] in ("DALY", *model.settings.totals)]
        body = [(*row[first:keys], *(number(x, typical) for x in row[keys:])) for row in totals]
        table(
            f"Totals with 95% intervals, from {model.settings.draws:,} draws",
            columns[first:],
            body,
            keys - first,
        )
    if len(scenarios) > 1 and not by:
        against = scenarios[model.inputs.views["comparator"]]
        total = model.headlines[model.inputs.views["total"]]
        width = 6 if model.drawn else 2
        averted = [
            (s, *(number(x, typical) for x in own), f"{p:.1%}")[:width]
            for s, *own, p in found._averted(None, None)
            if s != against
        ]
        table(
            f"DALYs averted against {against} ({total}): above 0 is less burden",
            ["scenario", *columns[keys:], "P(above 0)"][:width],
            averted,
        )


def csv(found: "Results", by: Sequence[str]) -> None:
    from dalymodel.files.csv_text import csv_text

    def field(value: str | float) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else repr(value)

    columns, rows = found._rows(tuple(by))
    text = csv_text([columns, *(list(map(field, row)) for row in rows)])
    # Redirected to a file, it is UTF-8 everywhere, with the mark that Excel needs to see that.
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty() and not text.isascii():
        sys.stdout.reconfigure(encoding="utf-8-sig" if sys.platform == "win32" else "utf-8")
    sys.stdout.write(text)


def report(book: "WorkbookReport") -> None:
    from dalycheck.reports.text import verdict

    for finding in book.findings:
        say(finding.message, finding.severity)
    say(f"{book.path}: {verdict(book)}")
