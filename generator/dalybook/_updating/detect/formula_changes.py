"""Lists the formulas, and the cells on sheets of the user's own, that differ between two workbooks."""

from dalybook._updating.detect.altered_cells import Damage
from dalybook._updating.user_results import spilled_cells
from dalylayout.change_log import is_change_log
from dalylayout.reader import Workbook
from dalymodel.definition.tables import Source, close
from dalymodel.reading.grid import as_text
from dalyxlsx.cells import Value
from dalyxlsx.references import Position, address
from dalyxlsx.spelling import same_formula


def calculated_cell_changes(before: dict[str, Damage], after: dict[str, Damage]) -> list[str]:
    """Describe each calculated cell that is altered on one side only, or in different ways."""
    lines = []
    for name, either in (before | after).items():
        old = before.get(name)
        new = after.get(name)
        if old and new and same_formula(old.comparable, new.comparable):
            continue
        old_text = old.now if old else either.built
        new_text = new.now if new else either.built
        lines.append(f"{name}: {old_text} -> {new_text}")
    return lines


def input_formula_changes(before: Source, after: Source) -> list[str]:
    old = _input_formulas(before)
    new = _input_formulas(after)
    return [
        f"{name}: {old.get(name, 'no formula')} -> {new.get(name, 'no formula')}"
        for name in old | new
        if not same_formula(old.get(name, ""), new.get(name, ""))
    ]


def _input_formulas(source: Source) -> dict[str, str]:
    """Return the formulas typed into input cells, by a description of the cell."""
    formulas = {}
    for name, table in source.tables.items():
        for row in table.rows:
            for column, formula in row.formulas.items():
                formulas[f"{name}: {table.describe(row)}, {column}"] = f"={formula}"
    return formulas


def user_sheet_changes(before: Workbook, after: Workbook) -> list[str]:
    """Describe the changes on the user's sheets by address, as their cells have no names."""
    lines = []
    for sheet in dict.fromkeys([*after.user_sheets, *before.user_sheets]):
        if is_change_log((after if sheet in after.user_sheets else before).package, sheet):
            continue
        if sheet not in before.user_sheets:
            lines.append(f"your sheet {sheet} was added")
        elif sheet not in after.user_sheets:
            lines.append(f"your sheet {sheet} was removed")
        else:
            old = _typed_contents(before, sheet)
            new = _typed_contents(after, sheet)
            lines += [
                f"your sheet {sheet}, {address(*at)}: {_described(old.get(at))} -> {_described(new.get(at))}"
                for at in sorted(old | new)
                if not _same_content(old.get(at), new.get(at))
            ]
    return lines


def _described(content: Value) -> str:
    return "empty" if content is None else as_text(content)


def _same_content(old: Value, new: Value) -> bool:
    """Return whether two cells differ in nothing but what a save may change."""
    if isinstance(old, float) and isinstance(new, float):
        return close(old, new)
    if isinstance(old, str) and isinstance(new, str) and old.startswith("="):
        return same_formula(old, new)
    return _described(old) == _described(new)


def _typed_contents(book: Workbook, sheet: str) -> dict[Position, Value]:
    """Return the formulas and constants that were typed on a sheet, without the formulas' results."""
    cells = book.package.cells(sheet)
    spilled = spilled_cells(book)
    contents: dict[Position, Value] = {}
    for at in cells.filled():
        if (sheet, at) not in spilled:
            formula = cells.formula(*at)
            contents[at] = f"={formula}" if formula else cells.value(*at)
    return contents
