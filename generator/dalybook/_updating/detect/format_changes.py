"""The formats of cells, rows and columns that the user changed on one of our sheets."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalyxlsx.elements import is_on
from dalyxlsx.formats import Formats, Traits, changes
from dalyxlsx.references import Position, column_number
from dalyxlsx.sheet_xml import RowXml, SheetXml

# A spreadsheet rounds sizes to its pixels when it saves.
_SAME_HEIGHT = 0.8  # points
_SAME_WIDTH = 0.3  # characters
_OUTLINE = ("hidden", "outlineLevel", "collapsed")
_FORMAT_OF_INPUTS = re.compile(r"\[>=1000\].*;General")
# Formats that only layout 1 wrote.
_STORED_RUNS_NOTICE = {"font/b": "<b/>", "font/color": '<color rgb="FF9C2B1B"></color>'}
_NO_SEPARATORS = {"number": "General"}
_SIGNED_PERCENT = ("+0.0%;-0.0%;0.0%", r"\+0.0%;\-0.0%;0.0%")  # the second as spreadsheets save it
_FITTED_DECIMALS = {  # by sheet: number formats that it chose from the values, and today's build does not
    **dict.fromkeys(("Scalars", "Lookups", "Distributions"), re.compile("0|#,##0")),
    "Chart data": re.compile(r"0|#,##0(\.0+)?"),
}
_TITLE_HEIGHT = 24
_HEADER_HEIGHTS = [13 * lines + 4 for lines in range(1, 16)]
_ALIGNMENT_OF_CHECKS = {"alignment/wrapText": "", "alignment/horizontal": "left", "alignment/indent": "1"}


class Columns(NamedTuple):
    first: int
    last: int
    settings: dict[str, str]


class FormatChanges:
    """`formats` are those of the user's file, and `as_built` those that we wrote."""

    def __init__(self, old: SheetXml, built: BuiltSheet, formats: Formats, as_built: Formats) -> None:
        self.old = old
        self.built = built
        self.formats = formats
        self.as_built = as_built
        self._changes = cache(self._changes_between)

    def _changes_between(self, built_style: str, style: str) -> Traits:
        if style in ("", "0"):
            return {}  # cleared of all formats, so ours come back
        # The default is the file's own, whatever font the user or their spreadsheet gave it.
        built = self.formats.traits("") if built_style in ("", "0") else self.as_built.traits(built_style)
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
        changed = self._changes(self.built.style(at), style)
        if self.built.is_stand_in:
            changed = self._without_layout_1(changed, at)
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

    def _without_layout_1(self, changed: Traits, at: Position) -> Traits:
        """Return the changes less those in which layout 1 differs from today's build, its stand-in."""
        fitted = _FITTED_DECIMALS.get(self.built.built_name)
        if self.built.built_name == "Checks":
            ours = _ALIGNMENT_OF_CHECKS
        elif self.built.built_name in ("One-way", "Runs") and at == (2, 1):
            ours = _STORED_RUNS_NOTICE
        elif changed.get("number") in _SIGNED_PERCENT or (
            fitted and fitted.fullmatch(changed.get("number", ""))
        ):
            ours = {"number": changed["number"]}
        elif self.built.table:
            ours = _NO_SEPARATORS
        else:
            return changed
        return {name: value for name, value in changed.items() if ours.get(name) != value}

    # Rows

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row that the user hid, grouped, resized or formatted, with those settings."""
        for number, row in self.old.rows.items():
            settings = _outline(row.attributes)
            if is_on(row.attributes.get("customFormat")) and row.attributes.get("s", "0") != "0":
                settings |= {"s": row.attributes["s"], "customFormat": "1"}
            if is_on(row.attributes.get("customHeight")) and self._is_resized(number, row):
                settings |= {"ht": row.attributes["ht"], "customHeight": "1"}
            if settings:
                yield number, settings

    def _is_resized(self, number: int, row: RowXml) -> bool:
        if "ht" not in row.attributes:
            return False
        if self.built.is_stand_in and self._has_height_of_layout_1(number, float(row.attributes["ht"])):
            return False
        # A sort leaves the heights where they were.
        may_be_sorted = number in self.built.table_rows and not self.built.is_in_place
        runs = self.built.look.rows if may_be_sorted else [self.built.row(number)]
        return all(self._differs(float(row.attributes["ht"]), run.height or 0, _SAME_HEIGHT) for run in runs)

    def _has_height_of_layout_1(self, number: int, height: float) -> bool:
        if self.built.is_header_row(number):
            return any(abs(height - ours) <= _SAME_HEIGHT for ours in _HEADER_HEIGHTS)
        return number == 1 and abs(height - _TITLE_HEIGHT) <= _SAME_HEIGHT

    def _differs(self, size: float, as_built: float, tolerance: float) -> bool:
        if self.built.was_laid_out_otherwise:  # a smaller size may be layout 1's, and would cut today's text
            return size > as_built + tolerance
        return abs(size - as_built) > tolerance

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
        built = self.built.column_settings.get(self.built.columns.get(column) or 0, {})
        own = _outline(settings)
        width = float(settings.get("width", "0"))
        if any(abs(width - ours) <= _SAME_WIDTH for ours in self.built.widths_of_layout_1):
            width = 0
        if (
            width
            and is_on(settings.get("customWidth"))
            and self._differs(width, float(built.get("width", "0")), _SAME_WIDTH)
        ):
            own |= {"width": settings["width"], "customWidth": "1"}
        return own, self._changes(built.get("style", ""), settings.get("style", ""))


def _outline(attributes: dict[str, str]) -> dict[str, str]:
    """Return the settings by which a row or column is hidden or grouped."""
    return {name: attributes[name] for name in _OUTLINE if attributes.get(name, "0") not in ("0", "false")}
