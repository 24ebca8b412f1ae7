"""Lays the user's formatting of cells, rows and columns over a newly written sheet.

Only the traits that the user changed are carried, so a cell that was made bold still gets today's decimals.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from dalybook._updating.as_built import column_settings
from dalybook._updating.moves import Attention
from dalybook._updating.places import Places
from dalycheck.findings import cell_name
from dalymodel.xlsx.formats import Formats, Traits, changes
from dalymodel.xlsx.parts import add_child, is_on, remove
from dalymodel.xlsx.references import LAST_COLUMN, Position, column_number
from dalymodel.xlsx.sheet_xml import CellXml, RowXml, SheetXml

# A spreadsheet rounds sizes to its pixels when it saves.
_SAME_HEIGHT = 0.8  # points
_SAME_WIDTH = 0.3  # characters
_DEFAULT_WIDTH = "9.140625"
_OUTLINE = ("hidden", "outlineLevel", "collapsed")


class Formatting:
    """`formats` are those of the user's file, by which both sheets number theirs."""

    def __init__(
        self, old: SheetXml, new: SheetXml, places: Places, formats: Formats, as_built: Formats
    ) -> None:
        self.old = old
        self.new = new
        self.places = places
        self.built = places.built
        self.formats = formats
        self.as_built = as_built
        self._changes = cache(self._changes_between)

    def carry(self, attention: Attention) -> None:
        self._carry_columns()
        self._carry_rows()
        changed_rows: dict[int, dict[int, CellXml]] = {}
        for at, changed in self._formatted_cells():
            if (self.places.name, at) in self.places.cell_map.relocated:
                continue  # the user's own cell takes its whole format along
            new_at = self.places.cell(at)
            if new_at is None:
                warning = "had no place, as the cell is gone"
                attention.add("Your formatting of", warning, cell_name((self.places.name, at)))
                continue
            row, column = new_at
            if row not in changed_rows:
                changed_rows[row] = self.new.cells(row)
            cell = changed_rows[row].setdefault(column, CellXml({"s": self._column_styles.get(column, "")}))
            cell.attributes["s"] = self._with(cell.attributes.get("s", ""), changed)
        for row, cells in changed_rows.items():
            self.new.put(row, cells)

    def _with(self, style: str, changed: Traits) -> str:
        return self.formats.number(self.formats.traits(style) | changed)

    def _changes_between(self, built_style: str, style: str) -> Traits:
        if style in ("", "0"):
            return {}  # cleared of all formats, so ours come back
        # The default is the file's own, whatever font the user or their spreadsheet gave it.
        built = self.formats.traits("") if built_style in ("", "0") else self.as_built.traits(built_style)
        return changes(built, self.formats.traits(style))

    # Cells

    def _formatted_cells(self) -> Iterator[tuple[Position, Traits]]:
        untouched = set()  # kinds of row that have proved to be as built; a sheet of runs has thousands alike
        for number, row in self.old.rows.items():
            styles = row.styles()
            kind = styles, self.built.row(number).first
            if kind in untouched:
                continue
            cells = [((number, column_number(letters)), style) for letters, style in styles]
            formatted = [(at, changed) for at, style in cells if (changed := self._cell_changes(at, style))]
            if not formatted and number not in self.built.table_rows:
                untouched.add(kind)
            yield from formatted

    def _cell_changes(self, at: Position, style: str) -> Traits:
        changed = self._changes(self.built.style(at), style)
        if not changed:
            return changed
        if not self.built.is_style_known(at):
            # For one, an inserted row or column takes our format from its neighbour.
            return {} if self.as_built.has(self.formats.traits(style)) else changed
        if at[0] in self.built.table_rows:
            # A row that was added or sorted may have our format of any other row.
            others = (self._changes(other, style) for other in self.built.styles_in_table(at[1]))
            return min([changed, *others], key=len)
        return changed

    # Rows

    def _carry_rows(self) -> None:
        for number, row in self.old.rows.items():
            settings = _outline(row.attributes)
            if is_on(row.attributes.get("customFormat")) and row.attributes.get("s", "0") != "0":
                settings |= {"s": row.attributes["s"], "customFormat": "1"}
            if is_on(row.attributes.get("customHeight")) and self._is_resized(number, row):
                settings |= {"ht": row.attributes["ht"], "customHeight": "1"}
            if settings and (new_number := self.places.rows.get(number)):
                self.new.rows.setdefault(new_number, RowXml()).attributes |= settings

    def _is_resized(self, number: int, row: RowXml) -> bool:
        if "ht" not in row.attributes:
            return False
        # A sort leaves the heights where they were.
        may_be_sorted = number in self.built.table_rows and not self.built.is_in_place
        runs = self.built.look.rows if may_be_sorted else [self.built.row(number)]
        return all(self._differs(float(row.attributes["ht"]), run.height or 0, _SAME_HEIGHT) for run in runs)

    def _differs(self, size: float, as_built: float, tolerance: float) -> bool:
        if self.built.was_laid_out_otherwise:  # a smaller size may be layout 1's, and would cut today's text
            return size > as_built + tolerance
        return abs(size - as_built) > tolerance

    # Columns

    def _carry_columns(self) -> None:
        columns = column_settings(self.new.frame)
        self._column_styles = {column: settings.get("style", "") for column, settings in columns.items()}
        for first, last, settings in self._old_columns():
            own, changed = self._column_changes(first, settings)
            new_first = self.places.columns.get(first)
            if new_first is None or not (own or changed):
                continue
            new_last = LAST_COLUMN if last == LAST_COLUMN else min(new_first + last - first, LAST_COLUMN)
            for column in range(new_first, new_last + 1):
                new = columns.setdefault(column, {"width": settings.get("width", _DEFAULT_WIDTH)})
                new |= own
                if changed:
                    new["style"] = self._with(new.get("style", ""), changed)
        self._write_columns(columns)

    def _old_columns(self) -> Iterator["_Columns"]:
        """Yield our columns one by one, and those beside them in runs, which may be thousands long."""
        ours = max(self.built.last_column, *self.built.column_settings, 1)
        for element in self.old.frame.iterfind("{*}cols/{*}col"):
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            for column in range(first, min(last, ours) + 1):
                yield _Columns(column, column, dict(element.items()))
            if last > ours:
                yield _Columns(max(first, ours + 1), last, dict(element.items()))

    def _column_changes(self, column: int, settings: dict[str, str]) -> tuple[dict[str, str], Traits]:
        """Return the settings that the user gave a column, and their changes to its format."""
        built = self.built.column_settings.get(self.built.columns.get(column) or 0, {})
        own = _outline(settings)
        width = float(settings.get("width", "0"))
        if (
            width
            and is_on(settings.get("customWidth"))
            and self._differs(width, float(built.get("width", "0")), _SAME_WIDTH)
        ):
            own |= {"width": settings["width"], "customWidth": "1"}
        return own, self._changes(built.get("style", ""), settings.get("style", ""))

    def _write_columns(self, columns: dict[int, dict[str, str]]) -> None:
        remove(self.old.frame.find("{*}cols"))
        runs: list[_Columns] = []
        for column in sorted(columns):
            settings = {name: value for name, value in columns[column].items() if name not in ("min", "max")}
            if runs and (runs[-1].last, runs[-1].settings) == (column - 1, settings):
                runs[-1] = runs[-1]._replace(last=column)
            else:
                runs.append(_Columns(column, column, settings))
        for first, last, settings in runs:
            add_child(self.old.child("cols"), "col", {"min": str(first), "max": str(last)} | settings)


class _Columns(NamedTuple):
    first: int
    last: int
    settings: dict[str, str]


def _outline(attributes: dict[str, str]) -> dict[str, str]:
    """Return the settings by which a row or column is hidden or grouped."""
    return {name: attributes[name] for name in _OUTLINE if attributes.get(name, "0") not in ("0", "false")}
