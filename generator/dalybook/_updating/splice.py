"""Writes today's sheets into the user's own file. Whatever is not touched here stays, to the byte."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple
from xml.sax.saxutils import escape, unescape

from dalybase.errors import InputError, listing
from dalybook._updating.carry.cells import CarriedCells, FormulaResults, changing_sheets, update_formulas
from dalybook._updating.carry.formatting import Formatting
from dalybook._updating.carry.lost_formatting import formatting_on
from dalybook._updating.carry.references_in_parts import repoint_formulas, repoint_parts
from dalybook._updating.carry.rules import update_rules
from dalybook._updating.carry.sheet_settings import update_settings
from dalybook._updating.carry.tables import move_tables, refresh_pivots
from dalybook._updating.carry.workbook_part import update_workbook_part
from dalybook._updating.charts.caches import renew_caches
from dalybook._updating.charts.our_charts import our_charts
from dalybook._updating.charts.placement import Charts
from dalybook._updating.detect.format_changes import FormatChanges
from dalybook._updating.kept_rows import KeptRows, RowKeeper
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalybook._updating.user_results import spilled_cells
from dalybook._writer.rendering.looks import STYLES_PART, WORKBOOK_PART
from dalylayout import record
from dalylayout.looks import Looks
from dalyxlsx.addresses import rewrite_formulas
from dalyxlsx.cells import Cells, read_cells, rich_text
from dalyxlsx.drawings import DrawnChart, charts_on
from dalyxlsx.editing.comments import move_comments
from dalyxlsx.editing.formulas import rewrite_in_queries
from dalyxlsx.editing.marks import move_marks
from dalyxlsx.editing.objects import hand_over_objects, object_count
from dalyxlsx.editing.package import EditablePackage
from dalyxlsx.editing.rules import has_rules
from dalyxlsx.editing.strings import SharedStrings
from dalyxlsx.elements import MAIN, remove, serialised
from dalyxlsx.formats import Formats
from dalyxlsx.parts import Parts
from dalyxlsx.references import Spot
from dalyxlsx.sheet_xml import SheetXml

_FORMULA = re.compile("(?<=<f>)[^<]+")  # but for a shared one, which names no sheet


class Spliced(NamedTuple):
    data: bytes
    known: dict[str, Cells]  # the sheets that need not be read again


def splice(
    fresh: Parts, looks: Looks, moves: Moves, input_formulas: Mapping[Spot, Spot], results: FormulaResults
) -> Spliced:
    """Return the old workbook with the sheets of the `fresh` one in it, and add to `moves.attention`.

    It is not compressed, as its log is still to be added.

    Args:
        fresh: The workbook as `build` would write it. It is not changed.
        looks: How its sheets look.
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
        return _Splice(fresh, looks, moves, input_formulas, results).result()


class _Splice:
    def __init__(
        self,
        fresh: Parts,
        looks: Looks,
        moves: Moves,
        input_formulas: Mapping[Spot, Spot],
        results: FormulaResults,
    ) -> None:
        self.fresh = fresh
        self.moves = moves
        self.results = results
        self.book = moves.cell_map.book
        self.file = file = EditablePackage(self.book.package)
        self.carried = CarriedCells(moves, input_formulas, results)
        self.changing = changing_sheets(self.book)
        self.repointed: set[str] = set()  # the parts whose references are right by now

        if not file.related(file.main, "styles"):
            file.add(file.main, "styles", fresh[STYLES_PART])
        self.formats = file.formats
        self.fresh_formats = Formats(fresh.tree(STYLES_PART))

        self.old_sheets = {name: file.sheet(name) for name in file.order if file.is_worksheet(name)}
        self.kept = self._kept_rows(RowKeeper(moves.cell_map.new.book, looks))
        self.strings = self._shared_strings()
        fresh_strings = fresh.tree("xl/sharedStrings.xml")
        self._string_number = cache(lambda number: self.strings.number(fresh_strings[int(number)]))
        self._style_number = cache(lambda number: self.formats.number(self.fresh_formats.traits(number)))

    def _kept_rows(self, keeper: RowKeeper) -> dict[str, KeptRows]:
        return {
            tab: kept
            for tab, sheet_map in self.moves.sheet_maps.items()
            if (kept := keeper.kept(sheet_map, self.old_sheets[tab], self.book.package.cells(tab)))
        }

    def _shared_strings(self) -> SharedStrings:
        """Return the table of strings. Those of the user's cells and of kept rows keep their numbers."""
        pinned = set()
        for name in (*self.book.user_sheets, *self.kept):
            if name in self.old_sheets:
                pinned |= self.old_sheets[name].string_numbers()
        for part in self.file.related(self.file.main, "xlMacrosheet", "xlIntlMacrosheet"):
            pinned |= SheetXml(self.file[part]).string_numbers()
        for sheet, (row, column) in self.moves.cell_map.relocated:
            pinned |= self.old_sheets[sheet].cells(row)[column].string_numbers()
        return SharedStrings(self.file.strings, pinned)

    def result(self) -> Spliced:
        for built in self.moves.gone:
            self._remove_sheet(built)
        previous = None
        for name, part in self.fresh.sheets(WORKBOOK_PART).items():
            self._write_sheet(name, part, previous)
            previous = self.moves.tab(name)
        for sheet_map in self.moves.merged:
            self.file.remove_sheet(sheet_map.name)
        self.strings.save()
        for sheet in self.book.user_sheets:
            self._update_user_sheet(sheet)
        update_workbook_part(self.file, self.fresh.tree(WORKBOOK_PART), self.moves)
        self._update_objects()
        self._update_title()
        self._name_what_cannot_follow()
        return Spliced(
            self.file.to_bytes(compressed=False), {tab: kept.cells for tab, kept in self.kept.items()}
        )

    # Our sheets

    def _write_sheet(self, name: str, fresh_part: str, previous: str | None) -> None:
        """Write the sheet that has this name as built. If it is new, it goes after the `previous` one."""
        tab = self.moves.tab(name)
        fresh = self._fresh_sheet(fresh_part, with_rows=tab not in self.kept)
        charts = self._fresh_charts(fresh_part)
        if name == record.SHEET:
            sheet = self.old_sheets[name].with_rows(fresh.rows)
        elif sheet_map := self.moves.sheet_maps.get(tab):
            sheet = self._merged(sheet_map, fresh)
            self._charts_on(tab, sheet).update(charts, sheet_map)
            # The text of a comment whose cell is gone is among the kept notes.
            move_comments(self.file, self.file.sheet_parts[tab], sheet_map)
        else:
            self.file.add_sheet(tab)
            self.file.move_sheet(tab, after=previous)
            sheet = _as_new_sheet(fresh)
            for chart in charts:
                self._charts_on(tab, sheet).add(chart)
        for merged in self.moves.merged:
            if merged.new.name == name:
                self._take_in(merged, tab, sheet)
        if tab not in self.kept:
            self.carried.write(name, sheet, self.old_sheets)
        self.file.save_sheet(tab, sheet)

    def _charts_on(self, tab: str, sheet: SheetXml) -> Charts:
        return Charts(self.file, self.file.sheet_parts[tab], sheet, self.moves, self.repointed)

    def _fresh_sheet(self, part: str, with_rows: bool) -> SheetXml:
        """Return a sheet of today's build with the formats, strings and sheet names of the user's file."""
        sheet = SheetXml(self.fresh[part], just_written=True)
        if not with_rows:
            sheet.rows.clear()
        sheet.renumber_styles(self._style_number)
        sheet.renumber_strings(self._string_number)
        sheet.renumber_column_styles(self._style_number)
        self.formats.adopt_highlights(sheet.frame, self.fresh_formats)
        if self.moves.renamed:
            for row in sheet.rows.values():
                row.content = _FORMULA.sub(
                    lambda formula: escape(self.moves.with_tab_names(unescape(formula[0]))), row.content
                )
            rewrite_formulas(sheet.frame, self.moves.with_tab_names)
        return sheet

    def _fresh_charts(self, part: str) -> list[DrawnChart]:
        charts = charts_on(self.fresh, part)
        for chart in charts:
            chart.root = self.fresh.xml(chart.part)
            rewrite_formulas(chart.root, self.moves.with_tab_names)
        return charts

    def _merged(self, sheet_map: SheetMap, fresh: SheetXml) -> SheetXml:
        """Return today's rows in the frame of the user's sheet, with their formatting."""
        old = self.old_sheets[sheet_map.name]
        # First, while the columns have their old widths.
        update_settings(old, fresh, sheet_map, self.moves.attention)
        changes = FormatChanges(old, sheet_map.built, self.formats)
        formatting = Formatting(changes, fresh, sheet_map)
        formatting.carry_columns()
        if kept := self.kept.get(sheet_map.name):
            fresh.rows = old.rows
            fresh.set_values(kept.changes)
        else:
            formatting.carry_rows()
            formatting.carry_cells(self.moves.attention)
            self._keep_formats_within_text(old, fresh, sheet_map)
        update_rules(old, fresh, sheet_map, self.moves, self.formats)
        move_marks(self.file, self.file.sheet_parts[sheet_map.name], old.frame, sheet_map)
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

    def _take_in(self, sheet_map: SheetMap, tab: str, sheet: SheetXml) -> None:
        """Bring the user's work from a merged sheet to the one that has its tables now."""
        old, old_part = self.old_sheets[sheet_map.name], self.file.sheet_parts[sheet_map.name]
        if self.file.related(old_part, "table", "pivotTable"):
            raise InputError(
                self.book.file,
                f"the sheet {sheet_map.name} becomes a part of {tab}, and you have a table or a pivot table "
                "on it. Move that to a sheet of your own, and run the update again.",
            )
        changes = FormatChanges(old, sheet_map.built, self.formats)
        Formatting(changes, sheet, sheet_map).carry_cells(self.moves.attention)
        hand_over_objects(self.file, old_part, self.file.sheet_parts[tab], sheet, sheet_map)
        if has_rules(old) or old.frame.find("{*}hyperlinks") is not None:
            warning = f"is now a part of {tab}, without your conditional formats, rules for entries and links"
            self.moves.attention.add(f"The sheet {sheet_map.name}", warning)
        self._name_lost_scenarios(sheet_map.name)

    def _name_lost_scenarios(self, sheet: str) -> None:
        for scenario in self.old_sheets[sheet].frame.iter("{*}scenario"):
            subject = f"Your scenario '{scenario.get('name')}' in Scenario Manager"
            self.moves.attention.add(subject, f"went with the sheet {sheet}")

    def _remove_sheet(self, built: BuiltSheet) -> None:
        part = self.file.sheet_parts[built.name]
        ours = our_charts(self.file, part, built.look.charts, self.moves.built_sheets)
        if object_count(self.file, part) > len(ours) or self.file.related(part, "table", "pivotTable"):
            raise InputError(
                self.book.file,
                f"the new model has no sheet {built.name}, on which you have a chart, picture or table. "
                "Move that to a sheet of your own, and run the update again.",
            )
        changes = FormatChanges(self.old_sheets[built.name], built, self.formats)
        if lost := formatting_on(changes, ours):
            warning = f"is not in the new model, and with it went your {listing(lost, 8)}"
            self.moves.attention.add(f"The sheet {built.name}", warning)
        self._name_lost_scenarios(built.name)
        self.file.remove_sheet(built.name)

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
            self.file[self.file.sheet_parts[name]] = sheet.to_bytes()

    def _update_objects(self) -> None:
        sheets = {name: self.file.sheet_parts[name] for name in self.file.order}
        strings = [rich_text(item) for item in self.file.strings]

        @cache
        def new_cells(sheet: str) -> Cells:
            if sheet in self.kept:
                return self.kept[sheet].cells
            return read_cells(self.file[sheets[sheet]], strings, set()) if sheet in sheets else Cells()

        def changed_cells(sheet: str) -> Cells | None:
            is_steady = sheet in self.book.user_sheets and sheet not in self.changing
            return None if is_steady else new_cells(sheet)

        for name, part in sheets.items():
            repoint_parts(self.file, part, name, self.moves, self.repointed)
            if sheet_map := self.moves.sheet_maps.get(name):
                move_tables(self.file, part, sheet_map, self.moves, new_cells)
            for drawing in self.file.related(part, "drawing"):
                for chart in self.file.related_trees(drawing, "chart", "chartEx"):
                    renew_caches(chart, changed_cells)
        refresh_pivots(self.file, self.moves, self.changing)
        rewrite_in_queries(
            self.file, self.file.main, lambda text: self.moves.repointed(text, "", "Your query")
        )

    def _update_title(self) -> None:
        """Give the document the model's new title, unless the user gave it another."""
        for properties in self.file.related_trees("", "core-properties"):
            for title in properties.iterfind("{*}title"):
                if title.text == self.book.built.settings.title[:255]:
                    title.text = self.moves.cell_map.new.book.title[:255]

    def _name_what_cannot_follow(self) -> None:
        if self.file.related(self.file.main, "vbaProject"):
            moved = [name for name, sheet_map in self.moves.sheet_maps.items() if not sheet_map.is_unmoved]
            for sheet in (*moved, *(built.name for built in self.moves.gone)):
                subject = "Your macros are kept as they are, but cells have moved on"
                self.moves.attention.add(subject, "(check any address that a macro spells out)", sheet)
        if self.file.related("", "origin"):
            self.moves.attention.add("The workbook's digital signature", "no longer holds: sign it again")


def _as_new_sheet(fresh: SheetXml) -> SheetXml:
    remove(fresh.frame.find("{*}drawing"))
    for view in fresh.frame.iter("{*}sheetView"):
        view.attrib.pop("tabSelected", "")  # or else the user would type on two sheets at once
    return fresh
