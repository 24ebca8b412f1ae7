"""The formats of cells, rows and columns that the user changed on one of our sheets."""

import re
from collections.abc import Iterator
from functools import cache

from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalyxlsx.editing.settings import Columns
from dalyxlsx.elements import is_on
from dalyxlsx.formats import Formats, Traits, changes
from dalyxlsx.references import Position, column_number
from dalyxlsx.sheet_xml import SheetXml

_OUTLINE = ("hidden", "outlineLevel", "collapsed")
_FORMAT_OF_INPUTS = re.compile(r"\[>=1000\].*;General")


class FormatChanges:
    """`formats` are those of the user's file."""

    def __init__(self, old: SheetXml, built: BuiltSheet, formats: Formats) -> None:
        self.old = old
        self.built = built
        self.formats = formats
        self._changes = cache(self._changes_between)

    def _changes_between(self, built_style: str, style: str) -> Traits:
        if style in ("", "0"):
            return {}  # cleared of all formats, so ours come back
        # The default is the file's own, whatever font the user or their spreadsheet gave it.
        built = (
            self.formats.traits("") if built_style in ("", "0") else self.built.formats.traits(built_style)
        )
        changed = changes(built, self.formats.traits(style))
        if built["number"] == "General" and _FORMAT_OF_INPUTS.fullmatch(changed.get("number", "")):
            del changed["number"]  # LibreOffice gives a formula the format of the input that it reads
        return changed

    # Cells

    def cells(self) -> Iterator[tuple[Position, Traits]]:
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
        changed = self.built.users_traits(self._changes(self.built.style(at), style), at)
        if not changed:
            return changed
        if not self.built.is_style_known(at):
            # For one, an inserted row or column takes our format from its neighbour.
            return {} if self.built.formats.has(self.formats.traits(style)) else changed
        if at[0] in self.built.table_rows:
            # A row that was added or sorted may have our format of any other row.
            others = (self._changes(other, style) for other in self.built.styles_in_table(at[1]))
            return min([changed, *others], key=len)
        return changed

    # Rows

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row that the user hid, grouped, resized or formatted, with those settings."""
        for number, row in self.old.rows.items():
            settings = _outline(row.attributes)
            if is_on(row.attributes.get("customFormat")) and row.attributes.get("s", "0") != "0":
                settings |= {"s": row.attributes["s"], "customFormat": "1"}
            height = row.attributes.get("ht") if is_on(row.attributes.get("customHeight")) else None
            if height and not self.built.had_height(number, float(height)):
                settings |= {"ht": height, "customHeight": "1"}
            if settings:
                yield number, settings

    # Columns

    def columns(self) -> Iterator[tuple[Columns, dict[str, str], Traits]]:
        """Yield the columns that the user changed, with the settings and the traits that they gave them."""
        for columns in self._columns():
            settings, changed = self._column_changes(columns.first, columns.settings)
            if settings or changed:
                yield columns, settings, changed

    def _columns(self) -> Iterator[Columns]:
        """Yield our columns one by one, and those beside them in runs, which may be thousands long."""
        ours = max(self.built.last_column, *self.built.column_settings, 1)
        for element in self.old.frame.iterfind("{*}cols/{*}col"):
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            for column in range(first, min(last, ours) + 1):
                yield Columns(column, column, dict(element.items()))
            if last > ours:
                yield Columns(max(first, ours + 1), last, dict(element.items()))

    def _column_changes(self, column: int, settings: dict[str, str]) -> tuple[dict[str, str], Traits]:
        """Return the settings that the user gave a column, and their changes to its format."""
        own = _outline(settings)
        width = float(settings.get("width", "0"))
        if width and is_on(settings.get("customWidth")) and not self.built.had_width(column, width):
            own |= {"width": settings["width"], "customWidth": "1"}
        built_style = self.built.column_style(self.built.columns.get(column) or 0)
        return own, self._changes(built_style, settings.get("style", ""))


def _outline(attributes: dict[str, str]) -> dict[str, str]:
    """Return the settings by which a row or column is hidden or grouped."""
    return {name: attributes[name] for name in _OUTLINE if attributes.get(name, "0") not in ("0", "false")}
