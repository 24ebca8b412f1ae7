"""Copies of our sheets. No formula of ours reads a copy, so edits there change no result."""

from dalybase.errors import counted
from dalycheck.findings import Finding, shown
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import CHOICE
from dalymodel.reading.headers import AS_BUILT
from dalyxlsx.cells import Cells, Value
from dalyxlsx.references import address

_TOP_ROWS = 30  # in which a sheet's title, notes and headers are looked for
Row = dict[int, Value]  # by column


def copy_finding(inspection: Inspection, sheet: str) -> Finding | None:
    """Return the finding for a user's sheet that is a copy of one of ours, or None if it is no copy."""
    built_name = _copied_from(inspection, sheet)
    if built_name is None:
        return None
    original = inspection.book.sheets[built_name]
    message = f"The sheet {sheet} is a copy of {original}. Edits on the copy change no result"
    choices = (area for key, area in inspection.book.areas.items() if key in CHOICE)
    if original not in inspection.input_sheets and not any(area.sheet == original for area in choices):
        return Finding("warning", "user-content", sheet, "", f"{message}, and it is unchecked.")
    cell, difference = _first_difference(inspection, sheet, original)
    if sheet.strip().casefold() == built_name.casefold():
        message = (
            f"The sheet {sheet} is a copy that has taken the name of the input sheet. The formulas still "
            f"read the original, now called {original}, so edits on {sheet} change no result.{difference} "
            f"Make your edits on {original}, then delete or rename the copy."
        )
        return Finding("error", "copied-sheet", sheet, cell, message)
    advice = f" To use its numbers, type them on {original}." if difference else ""
    return Finding("warning", "user-content", sheet, cell, f"{message}.{difference}{advice}")


def copies_under_our_names(inspection: Inspection) -> list[Finding]:
    """Return the error for each copy that has taken an input sheet's name, and so passes for the inputs."""
    ours = {name.casefold() for name in inspection.book.sheets}
    namesakes = [sheet for sheet in inspection.book.user_sheets if sheet.strip().casefold() in ours]
    findings = [copy_finding(inspection, sheet) for sheet in namesakes]
    return [finding for finding in findings if finding and finding.severity == "error"]


def _copied_from(inspection: Inspection, sheet: str) -> str | None:
    """Return the name, as built, of the sheet that this one was copied from, if any."""
    book, package = inspection.book, inspection.package
    # Excel and LibreOffice give a copy its own versions of the original's names.
    local_names = {name.casefold() for scope, name in package.names if scope == sheet}
    for block in book.record.blocks.values():
        if block.name.casefold() in local_names and block.area.sheet in book.sheets:
            return block.area.sheet
    # Cells that were pasted on a new sheet bring only the title or the headers along.
    cells = package.cells(sheet)
    top = [set(row.values()) for number, row in _rows(cells).items() if number <= _TOP_ROWS]
    for table, header_row in book.header_rows.items():
        built_name = book.record.blocks[f"table/{table}"].area.sheet
        original = package.cells(book.sheets[built_name])
        headers = {original.value(header_row, column) for column in original.values} - {None}
        are_ours = any(str(header).endswith(AS_BUILT) for header in headers)  # no source table has these
        has_headers = any(headers <= row for row in top) and (are_ours or sheet == built_name)
        if has_headers or cells.value(1, 1) == original.value(1, 1) == built_name:
            return built_name
    return None


def _rows(cells: Cells) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    for column, values in sorted(cells.values.items()):
        for row, value in values.items():
            rows.setdefault(row, {})[column] = value
    return rows


def _first_difference(inspection: Inspection, sheet: str, original: str) -> tuple[str, str]:
    """Return the first cell in which a copy's table differs and a sentence on it, or two empty texts."""
    original_rows = _rows(inspection.package.cells(original))
    known = {tuple(row.values()) for row in original_rows.values()}
    rows = _rows(inspection.package.cells(sheet))
    # A title or a note is alone in its row.
    edited = [number for number, row in rows.items() if len(row) > 1 and tuple(row.values()) not in known]
    if not edited:
        return "", ""
    number = min(edited)
    now, before = rows[number], original_rows.get(number, {})
    column = min(column for column in now | before if now.get(column) != before.get(column))
    cell, copied, read = address(number, column), now.get(column), before.get(column)
    return cell, (
        f" It differs in {counted(len(edited), 'row')}: {cell} is {shown(copied, read)} on the copy, "
        f"and {shown(read, copied)} on {original}."
    )
