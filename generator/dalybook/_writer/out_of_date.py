"""Makes every formula that rests on stored runs give "out of date" once those are of other inputs.

It follows the formulas' own references, so that a new table needs no thought of it.
"""

from collections.abc import Iterator
from functools import cache
from itertools import groupby

from dalybook._writer.book import Block, Book, ComposedChart
from dalybook._writer.context import Context
from dalybook._writer.formula import IF, Formula, formula
from dalylayout.layouts import Stretch
from dalylayout.wording import WORDING
from dalyxlsx.filling import in_row
from dalyxlsx.references import LAST_ROW, Area, tokens

_WORDS = WORDING.out_of_date
_WIDTH = len(_WORDS["cell"]) + 1
Rows = dict[tuple[str, int], set[int]]  # by sheet and column


def guard(context: Context, blocks: list[Block]) -> None:
    """Guard what rests on the runs among `blocks`, and note those cells for the workbook's record."""
    resting = _resting_on(context.book, context.to_fill, blocks)
    is_out_of_date = context.book["replay/out of date"].by_name().equals(1)
    for block in blocks:
        sheet = context.sheet(block.area.sheet)
        instead = formula(context.when_out_of_date.get(block.key, _WORDS["cell"]))

        @cache
        def guarded(pattern: str, instead: Formula = instead, sheet: str = sheet.name) -> str:
            return IF(is_out_of_date, instead, Formula(pattern)).on(sheet)

        for index, column in enumerate(block.area.columns):
            rows = resting.get((sheet.name, column), set()).intersection(block.area.rows)
            if rows:
                patterns = zip(block.area.rows, block.columns[index], strict=True)
                block.columns[index] = [guarded(own) if row in rows else own for row, own in patterns]
                context.guarded.setdefault(block.key, []).extend(_stretches(block, index, rows))
                sheet.widths[column] = max(sheet.widths.get(column, sheet.default_width), _WIDTH)
    for sheet in context.book.sheets.values():
        for chart in sheet.charts.values():
            name, top, left, *_ = chart.series[-1]["values"]
            if top + 1 in resting.get((name, left + 1), ()):
                _guard_title(context, chart, is_out_of_date)


def _stretches(block: Block, column: int, rows: set[int]) -> Iterator[Stretch]:
    for is_guarded, run in groupby(block.area.rows, rows.__contains__):
        if is_guarded:
            first, *others = (row - block.area.top for row in run)
            yield Stretch(column, first, first + 1 + len(others))


def _resting_on(book: Book, stored: list[Block], blocks: list[Block]) -> Rows:
    """Return the stored cells, and those of `blocks` that read them, directly or not."""
    resting: Rows = {}
    for block in stored:
        rows = set(block.area.rows)
        resting |= {(block.area.sheet, column): rows for column in block.area.columns}
    named = {block.name: block.area for block in book.blocks.values()}

    def areas_read(pattern: str, sheet: str) -> list[Area]:
        """A reference to the formula's own row comes out in the sheet's last row."""
        read = tokens(in_row(pattern, LAST_ROW))
        areas = [token.area(sheet) for token in read if token.kind == "area"]
        return areas + [named[token.text] for token in read if token.kind == "name" and token.text in named]

    formulas = []
    for block in blocks:
        for column, patterns in zip(block.area.columns, block.columns, strict=True):
            for pattern, run in groupby(zip(block.area.rows, patterns, strict=True), lambda cell: cell[1]):
                at, areas = (block.area.sheet, column), areas_read(pattern, block.area.sheet)
                formulas.append((at, {row for row, _ in run}, areas))
    while True:
        count = sum(map(len, resting.values()))
        for at, rows, areas in formulas:
            if found := _reading(rows, areas, resting):
                resting[at] = resting.get(at, set()) | found
        if count == sum(map(len, resting.values())):
            return resting
        formulas = [
            (at, rest, areas) for at, rows, areas in formulas if (rest := rows - resting.get(at, set()))
        ]


def _reading(rows: set[int], areas: list[Area], resting: Rows) -> set[int]:
    """Return in which of its rows a formula reads a cell that rests on the runs."""
    found: set[int] = set()
    for area in areas:
        for column in area.columns:
            of_column = resting.get((area.sheet, column), set())
            if area.top == LAST_ROW:
                found |= rows & of_column
            elif of_column and not of_column.isdisjoint(area.rows):
                return rows
    return found


def _guard_title(context: Context, chart: ComposedChart, is_out_of_date: Formula) -> None:
    """A chart plots words as 0, so its title has to say that it is out of date."""
    if isinstance(chart.title, str):
        sheet = context.sheet("Chart data")
        table = sheet.table(f"title of {chart.key}", "Fixed part", [chart.title], in_words=False)
        title = table.column(f"title/{chart.key}", "Title", table.labels.cell(), "aside")
        chart.title = title.span()[:3]
    [title] = (block for block in context.book.blocks.values() if block.span()[:3] == chart.title)
    warning = IF(is_out_of_date, _WORDS["title"], "")
    title.columns[0] = [(warning & Formula(title.columns[0][0])).on(title.area.sheet)]
    context.guarded[title.key] = []
