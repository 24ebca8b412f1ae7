"""Finds the sheets on which an update changes only numbers. They keep their rows, and are not read again."""

from dataclasses import dataclass, replace

from dalybook._updating.mapping.sheet_map import SheetMap
from dalybook._writer.book import Book
from dalylayout.looks import Looks, RowsLook
from dalyxlsx.cells import Cells, Value
from dalyxlsx.elements import parse_xml
from dalyxlsx.formats import Formats
from dalyxlsx.sheet_xml import SheetXml


@dataclass
class KeptRows:
    changes: dict[int, dict[int, Value]]  # the new values, by column and row
    cells: Cells  # the sheet with those


class RowKeeper:
    """`looks` are those of today's build of `book`."""

    def __init__(self, book: Book, looks: Looks) -> None:
        self._cells, self._looks = book.cells(with_results=True), looks
        self._formats = Formats(parse_xml(looks.styles.encode()))

    def kept(self, sheet_map: SheetMap, xml: SheetXml, old: Cells) -> KeptRows | None:
        """Return what to write into the user's rows, or None if today's rows must take their place."""
        name, built = sheet_map.new.name, sheet_map.built
        if not (sheet_map.is_unmoved and built.is_in_place) or sheet_map.new.data_table or old.arrays:
            return None
        if _look(built.look.rows, built.formats) != _look(self._looks.sheets[name].rows, self._formats):
            return None
        changes = _changed_numbers(old, self._cells[name])
        if changes is None or _has_cleared_cells(xml, built.look.rows):
            return None
        values = old.values | {at: old.values.get(at, {}) | column for at, column in changes.items()}
        return KeptRows(changes, replace(old, values=values))


def _look(rows: list[RowsLook], formats: Formats) -> list[object]:
    """Return the looks of some rows with their formats spelled out, as each build numbers those anew."""
    return [
        (run.first, run.last, run.height, {at: formats.traits(style) for at, style in run.styles.items()})
        for run in rows
    ]


def _changed_numbers(old: Cells, new: Cells) -> dict[int, dict[int, Value]] | None:
    """Return the numbers and the results of formulas that differ, or None if anything else does."""
    changes = {}
    for at in {*old.values, *old.patterns, *new.values, *new.patterns}:
        formulas, before, after = old.patterns.get(at, {}), old.values.get(at, {}), new.values.get(at, {})
        if formulas != new.patterns.get(at, {}):
            return None
        after = {row: value for row, value in after.items() if value is not None and value != ""}
        changed = {
            row: value
            for row, value in after.items()
            if (was := before.get(row)) != value or isinstance(was, bool)  # TRUE is not 1
        }
        changed |= dict.fromkeys(before.keys() - after.keys(), "")
        for row in changed.keys() - formulas.keys():
            if type(before.get(row)) is not float or type(changed[row]) is not float:
                return None
        if changed:
            changes[at] = changed
    return changes


def _has_cleared_cells(xml: SheetXml, looks: list[RowsLook]) -> bool:
    """Whether a cell has lost all of our format, which today's rows would bring back."""
    for run in looks:
        rows = (xml.rows.get(number) for number in range(run.first, run.last + 1))
        for styles in {row.styles() if row else () for row in rows}:
            formatted = {at for at, style in styles if style not in ("", "0")}
            if any(style not in ("", "0") and at not in formatted for at, style in run.styles.items()):
                return True
    return False
