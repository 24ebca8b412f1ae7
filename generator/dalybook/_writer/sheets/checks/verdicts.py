"""The verdict at the top of the sheets, and its watch for formulas that were replaced by values.

A formula cannot watch a cell that depends on it, as Excel may take that for a circle. So a table on Checks
watches all but the verdicts, the first verdict watches that table, and each other one the verdict before it.
"""

from collections.abc import Sequence

from dalybook._writer.book import Block
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    AND,
    IF,
    IFERROR,
    INDEX,
    ISFORMULA,
    MATCH,
    MAX,
    SUM,
    Formula,
    count_where,
    reference,
    total,
)
from dalybook._writer.sheets.sentences import phrase
from dalylayout import contents
from dalylayout.wording import WORDING
from dalyxlsx.references import Area, enclosing

_BANNER_COLUMNS = 10
_MOST_RANGES = 80  # in one formula


def add(context: Context, failures: Formula, warnings: Formula, out_of_date: Formula | None) -> None:
    """Add the verdicts. All other formulas of the workbook must be in place."""
    pasted = _add_watch(context)
    sheet_with_most = INDEX(
        context.book["labels/Checks/pasted"].column(), MATCH(MAX(pasted.column()), pasted.column(), 0)
    )
    limitation = IF(_can_count(context), "", WORDING.cannot_count)
    of_checks = _of_the_checks(failures, warnings)
    if out_of_date:
        words = phrase(WORDING.out_of_date["verdict"], warnings=warnings)
        of_checks = IF(AND(failures.equals(0), out_of_date > 0), words, of_checks)
    verdict = IF(
        SUM(pasted.column()) > 0,
        phrase(WORDING.pasted, sheet=sheet_with_most),
        of_checks & limitation,
    )
    for key, watched_key in contents.verdicts(context.model).items():
        watched = context.book[watched_key]
        shown = IF(
            _missing(context, [watched.area], watched.area.size) > 0,
            WORDING.pasted.format(sheet=watched.area.sheet),
            verdict if watched is pasted else watched.cell(),
        )
        _highlight(context, context.show(key, shown, "verdict").area)


def _of_the_checks(failures: Formula, warnings: Formula) -> Formula:
    def by_warnings(without: str, with_some: str) -> Formula:
        phrases = (phrase(text, failures=failures, warnings=warnings) for text in (without, with_some))
        return IF(warnings.equals(0), *phrases)

    return IF(
        failures.equals(0),
        by_warnings(WORDING.passed, WORDING.warned),
        by_warnings(WORDING.failed, WORDING.failed_and_warned),
    )


def _highlight(context: Context, area: Area) -> None:
    cell, banner = f"$A${area.top}", area._replace(right=_BANNER_COLUMNS)
    highlights = context.sheet(area.sheet).highlights
    # A rule is no part of the calculation, so it can watch its own cell. It also outlasts pasted values.
    highlights.append((banner, f"=NOT({ISFORMULA(Formula(cell)).text})", "bad pasted"))
    highlights.append((banner, f'=LEFT({cell},6)="{WORDING.failed[:6]}"', "bad"))
    highlights.append((banner, f'={cell}<>"{WORDING.passed}"', "doubtful"))


def _add_watch(context: Context) -> Block:
    """Add the table that says how many formulas each sheet has lost."""
    book, sheet = context.book, context.sheet("Checks")
    sheet.heading("Formulas that were overwritten or deleted")
    table = sheet.table(
        "can count", "This spreadsheet program", ["1 if it can count the formulas in a range"]
    )
    # A program that cannot gives 0, 1 or an error. Either range will do, as one may have been pasted over.
    samples = (_formulas_in(book[key].area) for key in ("checks/count", "built/numbers"))
    table.column("checks/can count", "Number", IFERROR(IF(MAX(*samples) > 1, 1, 0), 0), "count")

    areas: dict[str, list[Area]] = {name: [] for name in context.layout.watched_sheets}
    for block in book.blocks.values():
        if block.kind == "formulas":
            areas[block.area.sheet].append(block.area)
    table = sheet.table("pasted", "Sheet", list(areas))
    column = table.blank("Formulas lost")
    built = [sum(area.size for area in on_sheet) for on_sheet in areas.values()]
    counts = table.constants("was", "Formulas as built", built, "count").cells()
    lost = [
        _missing(context, _few_ranges(on_sheet), count)
        for on_sheet, count in zip(areas.values(), counts, strict=True)
    ]
    return sheet.formulas("checks/pasted", (table.top, column), [lost], table.rows, "count")


def _few_ranges(areas: list[Area]) -> list[Area]:
    """Return ranges that cover some blocks of a sheet, and as little else as fits in one formula.

    A formula of the user's within a range would make up for one of ours that is lost.
    """
    if len(areas) <= _MOST_RANGES:
        return areas
    ranges: list[Area] = []
    for area in sorted(areas, key=lambda area: (area.top, area.bottom, area.left)):
        if ranges and (ranges[-1].rows, ranges[-1].right + 1) == (area.rows, area.left):
            ranges[-1] = ranges[-1]._replace(right=area.right)
        else:
            ranges.append(area)
    if len(ranges) <= _MOST_RANGES:
        return ranges
    return [enclosing(ranges)]


def _missing(context: Context, areas: Sequence[Area], built: Formula | int) -> Formula:
    """Return how many formulas some ranges have lost. One that was deleted whole counts as 1."""
    lost = MAX(0, built - total(map(_formulas_in, areas)))
    return IFERROR(IF(_can_count(context), lost, 0), 1)


def _can_count(context: Context) -> Formula:
    return context.book["checks/can count"].cell().equals(1)


def _formulas_in(area: Area) -> Formula:
    return count_where(ISFORMULA(reference(area.sheet, str(area).rpartition("!")[2])))
