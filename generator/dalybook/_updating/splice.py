"""Writes today's sheets into the user's own file. Whatever is not touched here stays, to the byte."""

import re
from collections.abc import Mapping
from functools import cache
from xml.sax.saxutils import escape, unescape

from dalybase.errors import InputError, listing
from dalybook._updating.carry import rules
from dalybook._updating.carry.cells import CarriedCells, FormulaResults, changing_sheets, update_formulas
from dalybook._updating.carry.comments import move_comments
from dalybook._updating.carry.formatting import Formatting
from dalybook._updating.carry.lost_formatting import formatting_on
from dalybook._updating.carry.merged_sheets import move_objects
from dalybook._updating.carry.references_in_parts import repoint_formulas, repoint_parts
from dalybook._updating.carry.sheet_settings import update_settings
from dalybook._updating.carry.tables import move_tables, refresh_pivots
from dalybook._updating.carry.workbook_part import WorkbookPart
from dalybook._updating.charts.caches import renew_caches
from dalybook._updating.charts.our_charts import our_charts
from dalybook._updating.charts.placement import Charts
from dalybook._updating.charts.renewal import built_sheets
from dalybook._updating.detect.format_changes import FormatChanges
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalybook._updating.user_results import spilled_cells
from dalybook._writer.rendering.looks import STYLES_PART, WORKBOOK_PART
from dalylayout import record
from dalyxlsx.cells import Cells, read_cells, rich_text
from dalyxlsx.drawings import DrawnChart, charts_on
from dalyxlsx.editing.strings import SharedStrings
from dalyxlsx.elements import MAIN, Element, parse_xml, remove, serialised
from dalyxlsx.formats import Formats
from dalyxlsx.parts import Parts
from dalyxlsx.references import Spot
from dalyxlsx.sheet_xml import SheetXml

_FORMULA = re.compile("(?<=<f>)[^<]+")  # but for a shared one, which names no sheet
_NO_STRINGS = f'<sst xmlns="{MAIN}"/>'.encode()


def splice(fresh: Parts, moves: Moves, input_formulas: Mapping[Spot, Spot], results: FormulaResults) -> bytes:
    """Return the old workbook with the sheets of the `fresh` one in it, and add to `moves.attention`.

    It is not compressed, as its log is still to be added.

    Args:
        fresh: The workbook as `build` would write it. It is not changed.
        moves: Where everything goes.
        input_formulas: The new place of each formula that the user typed into an input.
        results: The new results of the user's other formulas.

    Raises:
        InputError: The old file is damaged, or something of the user's would be lost.
    """
    package = moves.cell_map.book.package
    with package.guard():
        if not str(package.xml(package.main).tag).startswith(f"{{{MAIN}}}"):
            cause = "it is saved as Strict Open XML. Save it as a plain Excel Workbook (.xlsx) first."
            raise InputError(package.file, cause)
        return _Splice(fresh, moves, input_formulas, results).result()


class _Splice:
    def __init__(
        self, fresh: Parts, moves: Moves, input_formulas: Mapping[Spot, Spot], results: FormulaResults
    ) -> None:
        assert moves.as_built.looks
        self.fresh = fresh
        self.moves = moves
        self.results = results
        self.book = moves.cell_map.book
        self.package = package = self.book.package
        names = [name for name in package.zip.namelist() if not name.endswith("/")]
        self.parts = Parts({name: package.zip.read(name) for name in names})
        self.workbook = WorkbookPart(self.parts, moves)
        self.carried = CarriedCells(moves, input_formulas, results)
        self.changing = changing_sheets(self.book)
        self.repointed: set[str] = set()  # the parts whose references are right by now

        self.formats = Formats(self._workbook_part("styles", fresh[STYLES_PART]))
        self.fresh_formats = Formats(fresh.tree(STYLES_PART))
        self.built_formats = Formats(parse_xml(moves.as_built.looks.styles.encode()))

        self.old_sheets = {
            name: SheetXml(self.parts[part])
            for name, part in package.sheets.items()
            if part in self.parts.related(package.main, "worksheet")
        }
        self.strings = self._shared_strings()
        fresh_strings = fresh.tree("xl/sharedStrings.xml")
        self._string_number = cache(lambda number: self.strings.number(fresh_strings[int(number)]))
        self._style_number = cache(lambda number: self.formats.number(self.fresh_formats.traits(number)))

    def _workbook_part(self, kind: str, if_missing: bytes) -> Element:
        found = self.parts.related(self.package.main, kind)
        return self.parts.tree(found[0] if found else self.parts.add(self.package.main, kind, if_missing)[0])

    def _shared_strings(self) -> SharedStrings:
        """Return the table of strings, in which those of the user's cells keep their numbers."""
        pinned = set()
        for name in self.book.user_sheets:
            if name in self.old_sheets:
                pinned |= self.old_sheets[name].string_numbers()
        for part in self.parts.related(self.package.main, "xlMacrosheet", "xlIntlMacrosheet"):
            pinned |= SheetXml(self.parts[part]).string_numbers()
        for sheet, (row, column) in self.moves.cell_map.relocated:
            pinned |= self.old_sheets[sheet].cells(row)[column].string_numbers()
        return SharedStrings(self._workbook_part("sharedStrings", _NO_STRINGS), pinned)

    def result(self) -> bytes:
        for built in self.moves.gone:
            self._remove_sheet(built)
        previous = None
        for name, part in self.fresh.sheets(WORKBOOK_PART).items():
            self._write_sheet(name, part, previous)
            previous = self.moves.tab(name)
        for sheet_map in self.moves.merged:
            self.workbook.remove_sheet(sheet_map.name)
        self.strings.save()
        for sheet in self.book.user_sheets:
            self._update_user_sheet(sheet)
        self.workbook.finish(self.fresh.tree(WORKBOOK_PART))
        self._update_objects()
        self._update_title()
        self._name_what_cannot_follow()
        return self.parts.to_bytes(compressed=False)

    # Our sheets

    def _write_sheet(self, name: str, fresh_part: str, previous: str | None) -> None:
        """Write the sheet that has this name as built. If it is new, it goes after the `previous` one."""
        fresh = self._fresh_sheet(fresh_part)
        charts = self._fresh_charts(fresh_part)
        tab = self.moves.tab(name)
        if name == record.SHEET:
            part = self.package.sheets[name]
            sheet = self.old_sheets[name].with_rows(fresh.rows)
        elif sheet_map := self.moves.sheet_maps.get(tab):
            part = self.package.sheets[tab]
            sheet = self._merged(sheet_map, fresh)
            Charts(self.parts, part, sheet, self.moves, self.repointed).update(charts, sheet_map)
            move_comments(self.parts, part, sheet_map)
        else:
            part = self.workbook.add_sheet(name, previous)
            sheet = self._as_new_sheet(fresh)
            for chart in charts:
                Charts(self.parts, part, sheet, self.moves, self.repointed).add(chart)
        for merged in self.moves.merged:
            if merged.new.name == name:
                self._take_in(merged, part, sheet)
        self.carried.write(name, sheet, self.old_sheets)
        sheet.state_dimension()
        self.parts[part] = sheet.to_bytes()

    def _fresh_sheet(self, part: str) -> SheetXml:
        """Return a sheet of today's build with the formats, strings and sheet names of the user's file."""
        sheet = SheetXml(self.fresh[part], just_written=True)
        sheet.renumber_styles(self._style_number)
        sheet.renumber_strings(self._string_number)
        for column in sheet.frame.iterfind("{*}cols/{*}col[@style]"):
            column.set("style", self._style_number(column.attrib["style"]))
        if self.moves.renamed:
            for row in sheet.rows.values():
                row.content = _FORMULA.sub(
                    lambda formula: escape(self.moves.with_tab_names(unescape(formula[0]))), row.content
                )
            self._use_tab_names(sheet.frame)
        return sheet

    def _fresh_charts(self, part: str) -> list[DrawnChart]:
        charts = charts_on(self.fresh, part)
        for chart in charts:
            chart.root = parse_xml(serialised(chart.root))
            self._use_tab_names(chart.root)
        return charts

    def _use_tab_names(self, root: Element) -> None:
        for formula in root.iter("{*}f", "{*}formula", "{*}formula1", "{*}formula2"):
            formula.text = self.moves.with_tab_names(formula.text or "")
        for link in root.iter("{*}hyperlink"):
            link.set("location", self.moves.with_tab_names(link.attrib["location"]))

    def _merged(self, sheet_map: SheetMap, fresh: SheetXml) -> SheetXml:
        """Return today's rows in the frame of the user's sheet, with their formatting."""
        old = self.old_sheets[sheet_map.name]
        update_settings(
            old, fresh, sheet_map, self.moves.attention
        )  # while the columns have their old widths
        changes = FormatChanges(old, sheet_map.built, self.formats, self.built_formats)
        Formatting(changes, fresh, sheet_map).carry(self.moves.attention)
        self._keep_formats_within_text(old, fresh, sheet_map)
        rules.remove_our_rules(old, sheet_map.built, self.formats, self.built_formats)
        rules.move_users_rules(old, sheet_map, self.moves)
        rules.add_our_rules(old, fresh, self.formats, self.fresh_formats)
        return old.with_rows(fresh.rows)

    def _keep_formats_within_text(self, old: SheetXml, fresh: SheetXml, sheet_map: SheetMap) -> None:
        """Keep a text of which the user formatted some words, if it still says the same."""
        if not self.strings.formatted:
            return
        for row in old.rows_with_strings(self.strings.formatted):
            for column, cell in old.cells(row).items():
                for number in cell.string_numbers() & self.strings.formatted.keys():
                    item = self.strings.formatted[number]
                    at = sheet_map.cell((row, column))
                    if at and sheet_map.new.cells.get(at, (None, ""))[0] == rich_text(item):
                        cells = fresh.cells(at[0])
                        cells[at[1]].content = f"<v>{self.strings.number(item)}</v>"
                        fresh.put(at[0], cells)

    def _as_new_sheet(self, fresh: SheetXml) -> SheetXml:
        remove(fresh.frame.find("{*}drawing"))
        rules.renumber_highlights(fresh.frame, self.formats, self.fresh_formats)
        for view in fresh.frame.iter("{*}sheetView"):
            view.attrib.pop("tabSelected", "")  # or else the user would type on two sheets at once
        return fresh

    def _take_in(self, sheet_map: SheetMap, part: str, sheet: SheetXml) -> None:
        """Bring the user's work from a merged sheet to the one that has its tables now."""
        old, old_part = self.old_sheets[sheet_map.name], self.package.sheets[sheet_map.name]
        tab = self.moves.tab(sheet_map.new.name)
        if self.parts.related(old_part, "table", "pivotTable"):
            raise InputError(
                self.package.file,
                f"the sheet {sheet_map.name} becomes a part of {tab}, and you have a table or a pivot table "
                "on it. Move that to a sheet of your own, and run the update again.",
            )
        changes = FormatChanges(old, sheet_map.built, self.formats, self.built_formats)
        Formatting(changes, sheet, sheet_map).carry_cells(self.moves.attention)
        move_objects(self.parts, old_part, part, sheet, sheet_map)
        if rules.has_rules(old) or old.frame.find("{*}hyperlinks") is not None:
            warning = f"is now a part of {tab}, without your conditional formats, rules for entries and links"
            self.moves.attention.add(f"The sheet {sheet_map.name}", warning)

    def _remove_sheet(self, built: BuiltSheet) -> None:
        part = self.package.sheets[built.name]
        drawn = sum(len(self.parts.tree(drawing)) for drawing in self.parts.related(part, "drawing"))
        ours = our_charts(self.parts, part, built.look.charts, built_sheets(self.moves))
        if drawn > len(ours) or self.parts.related(part, "table", "pivotTable"):
            raise InputError(
                self.package.file,
                f"the new model has no sheet {built.name}, on which you have a chart, picture or table. "
                "Move that to a sheet of your own, and run the update again.",
            )
        changes = FormatChanges(self.old_sheets[built.name], built, self.formats, self.built_formats)
        if lost := formatting_on(changes, ours):
            warning = f"is not in the new model, and with it went your {listing(lost, 8)}"
            self.moves.attention.add(f"The sheet {built.name}", warning)
        self.workbook.remove_sheet(built.name)

    # The user's parts

    def _update_user_sheet(self, name: str) -> None:
        if name not in self.old_sheets:
            return  # a sheet that is only a chart
        sheet = self.old_sheets[name]
        frame = serialised(sheet.frame)
        repoint_formulas(sheet.frame, name, self.moves)
        has_new_cells = name in self.changing and update_formulas(
            sheet, name, self.moves, self.results, spilled_cells(self.book)
        )
        if has_new_cells or serialised(sheet.frame) != frame:
            self.parts[self.package.sheets[name]] = sheet.to_bytes()

    def _update_objects(self) -> None:
        sheets = self.parts.sheets(self.package.main)
        strings = [rich_text(item) for item in self._workbook_part("sharedStrings", _NO_STRINGS)]

        @cache
        def new_cells(sheet: str) -> Cells:
            return read_cells(self.parts[sheets[sheet]], strings, set()) if sheet in sheets else Cells()

        def changed_cells(sheet: str) -> Cells | None:
            is_steady = sheet in self.book.user_sheets and sheet not in self.changing
            return None if is_steady else new_cells(sheet)

        for name, part in sheets.items():
            repoint_parts(self.parts, part, name, self.moves, self.repointed)
            if sheet_map := self.moves.sheet_maps.get(name):
                move_tables(self.parts, part, sheet_map, self.moves, new_cells)
            for drawing in self.parts.related(part, "drawing"):
                for chart in self.parts.related(drawing, "chart", "chartEx"):
                    renew_caches(self.parts.tree(chart), changed_cells)
        refresh_pivots(self.parts, self.moves, self.changing)

    def _update_title(self) -> None:
        """Give the document the model's new title, unless the user gave it another."""
        for part in self.parts.related("", "core-properties"):
            for title in self.parts.tree(part).iterfind("{*}title"):
                if title.text == self.book.built.settings.title[:255]:
                    title.text = self.moves.cell_map.new.book.title[:255]

    def _name_what_cannot_follow(self) -> None:
        if self.parts.related(self.package.main, "vbaProject"):
            moved = [name for name, sheet_map in self.moves.sheet_maps.items() if not sheet_map.is_unmoved]
            for sheet in (*moved, *(built.name for built in self.moves.gone)):
                subject = "Your macros are kept as they are, but cells have moved on"
                self.moves.attention.add(subject, "(check any address that a macro spells out)", sheet)
        if self.parts.related("", "origin"):
            self.moves.attention.add("The workbook's digital signature", "no longer holds: sign it again")
