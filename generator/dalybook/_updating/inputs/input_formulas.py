"""Formulas that the user typed into input cells: their results follow the inputs that an update brings."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from dalybase.errors import InputError
from dalybook._updating.detect.user_work import input_spot
from dalycheck import engines
from dalycheck.agreement import same_result
from dalycheck.findings import cell_name, shown
from dalycheck.inspection.dependencies import SpotIndex
from dalycheck.inspection.user_formulas import draft_of
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalymodel.assembly import with_defaults
from dalymodel.changes.differences import Difference, differences
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.reading.grid import as_text
from dalymodel.reading.headers import AS_BUILT
from dalyxlsx.cells import Value
from dalyxlsx.draft import Changes
from dalyxlsx.references import Area, Spot


def with_first_guess(old: Inspection, merged: Source) -> Source:
    """Return the merged inputs with a first estimate of the typed formulas' new results.

    The estimate comes from putting the new numbers into the old workbook. With the old results, the model
    might not build at all: bounds typed as 80% and 120% of a value need not enclose its new value.

    Raises:
        InputError: A typed formula needs a new result, and no reliable one can be given.
    """
    if not old.calculated_inputs:
        return merged
    source = old.book.source()
    changes = [change for change in differences(source, with_defaults(merged)) if _affects_results(change)]
    retyped = {spot: change for change in changes if (spot := _spot_of(source, change))}
    remaining = old.calculated_inputs - retyped.keys()  # the folder may have won a conflict
    refuse_moving_baselines(old, remaining)
    _refuse_unconfirmed(old, remaining)
    _refuse_changes_to_spills(old, retyped)

    results = _results_with(old, retyped, remaining) if retyped else {}
    following = {spot for spot, value in results.items() if not same_result(_result(old, spot), value)}
    _refuse_to_outdate(old, remaining, source, changes, SpotIndex([*retyped, *following]))
    numbers = {spot: results[spot] for spot in following if isinstance(results[spot], float)}
    return with_results(merged, old.book, numbers)


def _affects_results(change: Difference) -> bool:
    return not change.is_view and (not change.column or change.table.schema.is_structural(change.column))


def _spot_of(source: Source, change: Difference) -> Spot | None:
    """Return a changed cell in the workbook that `source` is from, or None if it is not on its sheet."""
    if not (change.before and change.before.number) or change.before.origin:
        return None
    table = source.tables[change.table.name]
    if change.column not in table.letters:
        return None
    return input_spot(table, change.before, change.column)


def _result(old: Inspection, spot: Spot) -> Value:
    return old.input_results().calculated.get(spot, old.graph.stored(spot))


def _results_with(old: Inspection, retyped: dict[Spot, Difference], inputs: set[Spot]) -> dict[Spot, Value]:
    """Return the results of the checked `inputs`, with the new numbers typed into the old workbook."""
    numbers: Changes = {}
    for (sheet, at), change in retyped.items():
        if change.table.is_live(change.row, change.column):
            numbers.setdefault(sheet, {})[at] = float(change.row[change.column])
    live = old.input_results().live
    return engines.results_at(draft_of(old.book, old.graph, live).changed(numbers), inputs & live)


def _areas_behind(inspection: Inspection, spot: Spot) -> Iterator[Area]:
    """Yield what an input reads, directly or through formulas of the user's that are not inputs."""
    for cell in sorted(inspection.graph.precedents([spot], barriers=inspection.calculated_inputs)):
        yield from inspection.graph.areas_read_by(cell)


def refuse_moving_baselines(inspection: Inspection, inputs: Iterable[Spot]) -> None:
    """Raise InputError if one of the calculated `inputs` reads the "as built" number of an edited input.

    Once the folder has the edit, that number becomes the edited one. So 10% more would be added each time.
    """
    baselines = SpotIndex(_moving_baselines(inspection))
    for spot in sorted(inputs):
        for area in _areas_behind(inspection, spot):
            for sheet, at in baselines.within(area):
                number = shown(inspection.package.cells(sheet).value(*at))
                cause = (
                    f"{cell_name(spot)} (an input) is calculated from {cell_name((sheet, at))}, a number as "
                    "built. That changes when the folder takes your edits, and the input would then change "
                    f"again. Put {number} in the formula, or in a cell of your own, and use that."
                )
                raise InputError(inspection.book.file, cause)


def _moving_baselines(inspection: Inspection) -> Iterator[Spot]:
    """Yield the "as built" cells beside the inputs that are edited or calculated."""
    book = inspection.book
    for name, header_row in book.header_rows.items():
        sheet = book.table_sheet(name)
        cells = book.package.cells(sheet)
        columns = {as_text(cells.value(header_row, column)): column for column in cells.values}
        for header, column in columns.items():
            if header + AS_BUILT not in columns:
                continue
            baseline_column = columns[header + AS_BUILT]
            for row, as_built in cells.values[baseline_column].items():
                is_calculated = (sheet, (row, column)) in inspection.calculated_inputs
                is_edited = not same_result(as_built, cells.value(row, column))
                if row > header_row and (is_calculated or is_edited):
                    yield sheet, (row, baseline_column)


def _refuse_unconfirmed(old: Inspection, inputs: set[Spot]) -> None:
    """Refuse to store a result that only the engine has given, as it would pass for Excel's from then on."""
    for spot, cause in old.input_results().unconfirmed.items():
        if spot in inputs:
            text = f"has no stored result, and {cause}. Open the file in Excel and save it."
            raise InputError(old.book.file, f"{cell_name(spot)} (an input) {text}")


def _refuse_changes_to_spills(old: Inspection, retyped: dict[Spot, Difference]) -> None:
    for spot, change in retyped.items():
        if first := old.graph.spilled.get(spot):
            cause = (
                f"the folder changes {cell_name(spot)} ({change}), which your array formula in "
                f"{cell_name(first)} fills. Replace the formula by numbers, or make the folder agree."
            )
            raise InputError(old.book.file, cause)


def _refuse_to_outdate(
    old: Inspection, inputs: set[Spot], source: Source, changes: list[Difference], changed: SpotIndex
) -> None:
    """Refuse to change what an unchecked formula reads, as only a spreadsheet can give its new result."""
    reshaped_sheets = {
        source.tables[change.table.name].sheet
        for change in changes
        if not change.column and change.table.name in source.tables
    }
    outdated_sheets: set[str] = set()
    if changes or any(edit.is_structural for edit in differences(old.book.record.built, source)):
        outdated_sheets = set(old.book.sheets.values()) - old.input_sheets
    for spot, cause in old.input_results().unchecked.items():
        for area in _areas_behind(old, spot) if spot in inputs else ():
            is_reshaped = area.sheet in reshaped_sheets and area.size > 1
            if is_reshaped or area.sheet in outdated_sheets or any(changed.within(area)):
                text = (
                    f"{cell_name(spot)} (an input) {cause}. The update changes {str(area).replace('$', '')}, "
                    f"so its result, {shown(old.graph.stored(spot))}, may no longer hold. Make the same "
                    "change in Excel first, or type a number in place of the formula."
                )
                raise InputError(old.book.file, text)


def with_results(source: Source, book: Workbook, results: Mapping[Spot, Value]) -> Source:
    """Return `source` with these results of the workbook's typed formulas.

    If it has them already, the same object is returned.
    """
    for name, recalculated in _read_inputs_with(book, results).tables.items():
        if table := source.tables.get(name):
            new_rows = recalculated.by_identity()
            rows = []
            for row in table.rows:
                new_row = new_rows.get(table.identity(row))
                if new_row:
                    columns = _calculated_columns(recalculated, new_row, results)
                    rows.append(_row_with_results(table, row, new_row, columns))
                else:
                    rows.append(row)
            if rows != table.rows:
                source = source.with_rows(name, rows)
    return source


def _calculated_columns(table: Table, row: Row, results: Mapping[Spot, Value]) -> list[str]:
    """Return the columns in which a row of a workbook's table has one of the results."""
    if row.origin:  # a drop-down, which is on another sheet
        return []
    return [column for column in table.letters if input_spot(table, row, column) in results]


def _read_inputs_with(book: Workbook, results: Mapping[Spot, Value]) -> Source:
    """Read the workbook's inputs as if its cells had these results, without changing the workbook."""
    book = copy.copy(book)
    book.recalculated = {sheet: dict(values) for sheet, values in book.recalculated.items()}
    for (sheet, at), value in results.items():
        book.recalculated.setdefault(sheet, {})[at] = value
    return book.source()


def _row_with_results(table: Table, row: Row, recalculated: Row, columns: list[str]) -> Row:
    new_cells = {}
    for column in filter(table.schema.is_structural, columns):
        lost_its_formula = column in recalculated.formulas and column not in row.formulas
        if not lost_its_formula and not table.same(column, row[column], recalculated[column]):
            new_cells[column] = recalculated[column]
    if not new_cells:
        return row
    # `changed` would drop the formulas of these cells, so only its cells are taken.
    return replace(row, cells=row.changed(**new_cells).cells)
