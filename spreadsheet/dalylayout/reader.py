"""A dalybook workbook as it is now: where its blocks are, and the model that its input sheets hold."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from dalybase.errors import Errors, InputError, Note, Place, counted, suggest
from dalylayout.blocks import CHOICE, DROP_DOWN
from dalylayout.input_sheets import sheet_order
from dalylayout.record import SHEET, read_record
from dalymodel.assembly import resolve
from dalymodel.changes.renames import replaced_in_place
from dalymodel.definition.data_tables import DataUse, data_use
from dalymodel.definition.model import Model
from dalymodel.definition.settings import DROP_DOWNS, VIEWS, listed_levels, read_settings
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.reading.grid import Levels, as_text, sheet_grid, with_appearance
from dalymodel.reading.headers import find_header
from dalymodel.reading.table_reader import read_table
from dalymodel.reading.toml_settings import refuse_later_settings
from dalymodel.reading.totals import sum_rows
from dalymodel.vocabulary.bound_columns import bound_headers
from dalyxlsx.cells import DataTable, Value
from dalyxlsx.package import Package
from dalyxlsx.references import Area, Position, Spot, address, parse_area


class Workbook:
    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.package = Package(path, data)
        self.file = self.package.file
        self.record = read_record(self.package)
        names = {name.casefold(): text for (scope, name), text in self.package.names.items() if not scope}
        self.names = {key: names.get(block.name.casefold()) for key, block in self.record.blocks.items()}
        areas = {key: parse_area(text or "") for key, text in self.names.items()}
        self.areas = {key: area for key, area in areas.items() if area and area.sheet in self.package.sheets}
        # Fresh results of formulas that the user typed into input cells, where an engine has given them.
        self.recalculated: dict[str, dict[Position, Value]] = {}
        # The table and the formula that stood in the first cell of each of our data tables, once taken out.
        self.data_tables: dict[Spot, tuple[DataTable | None, str]] = {}

    @cached_property
    def sheets(self) -> dict[str, str]:
        """The present name of each sheet that dalybook wrote and that is still there."""
        votes = Counter((self.record.blocks[key].area.sheet, area.sheet) for key, area in self.areas.items())
        renamed = {built: now for (built, now), _ in reversed(votes.most_common())}
        present = {}
        for built, prose in self.record.prose.items():
            now = renamed.get(built)
            if now is None and built not in self.package.sheets:
                now = self._titled(built)  # Figures has no defined name to follow
            # Another sheet may since have taken the name of one that was renamed.
            if built in self.package.sheets and (
                now is None or now in self.record.prose or self.package.cells(now).value(1, 1) not in prose
            ):
                now = built
            if now:
                present[built] = now
        return present

    def _titled(self, built: str) -> str | None:
        """Return the sheet that has the title and the note of one of ours that holds only charts, if any."""
        if any(block.area.sheet == built for block in self.record.blocks.values()):
            return None
        prose = set(self.record.prose[built])
        ours = {area.sheet for area in self.areas.values()}
        for sheet in self.package.sheets:
            if sheet not in ours:
                columns = self.package.cells(sheet).values.values()
                if prose <= {value for column in columns for value in column.values()}:
                    return sheet
        return None

    @property
    def user_sheets(self) -> list[str]:
        """The user's sheets."""
        return [
            sheet for sheet in self.package.sheets if sheet not in self.sheets.values() and sheet != SHEET
        ]

    @cached_property
    def built(self) -> Model:
        return resolve(self.record.built)

    def table_sheet(self, name: str) -> str:
        built = self.record.blocks[f"table/{name}"].area.sheet
        if built not in self.sheets:
            raise InputError(self.file, f"the input sheet '{built}' was deleted. Restore an earlier copy.")
        return self.sheets[built]

    @cached_property
    def header_rows(self) -> dict[str, int]:
        """Found by the headers' words, as the table's name may be broken."""
        found = {}
        for name, table in self.record.built.tables.items():
            built = self.record.blocks[f"table/{name}"].area
            if built.sheet in self.sheets:
                top = sheet_grid(self.package, self.sheets[built.sheet], last_row=200).rows
                found[name] = (
                    find_header(None if table.is_data else table.schema, top, self.built.settings.levels)
                    or self.areas.get(f"table/{name}", built).top
                )
        return found

    def is_input(self, sheet: str, at: Position) -> bool:
        """Whether the model reads a cell: it stands under one of a table's standard headers."""
        for name, header in self.header_rows.items():
            if self.table_sheet(name) == sheet and at[0] > header:
                column = as_text(self.package.cells(sheet).value(header, at[1]))
                is_read = self.record.built.tables[name].schema.is_structural(column)
                return is_read and at[0] not in self._check_sums[name]
        return False

    @cached_property
    def _check_sums(self) -> dict[str, set[int]]:
        """The rows of each input sheet in which the user adds up the table. They are notes, not inputs."""
        found = {}
        for name, header in self.header_rows.items():
            built = self.record.built.tables[name]
            grid = replace(sheet_grid(self.package, self.table_sheet(name)), header=header, live=True)
            columns = {index: as_text(value) for index, value in grid.rows.get(header, {}).items()}
            found[name] = sum_rows(built, grid, columns, self.built.settings.levels, built)
        return found

    def source(self) -> Source:
        notes = list(self.record.supplied.notes)  # what only the folder's files could show
        settings = self._table("model", {}, notes, DataUse())
        refuse_later_settings(settings, self.record.built.toml)
        shown = [row for row in settings.rows if row["setting"] not in DROP_DOWNS]
        lists = list(dict.fromkeys((row["setting"], row["name"]) for row in shown))
        shown.sort(key=lambda row: lists.index((row["setting"], row["name"])))  # a new level joins its list
        levels = read_settings(replace(settings, rows=shown)).levels
        names = [name for name in self.record.built.tables if name != "model"]
        read: dict[str, Table] = {}
        with Errors() as errors:
            # The standard tables say which columns of the data tables are read.
            for name in sorted(names, key=lambda name: self.record.built.tables[name].is_data):
                with errors.caught():
                    read[name] = self._table(name, levels, notes, data_use(name, read))
        tables = {name: read[name] for name in names}
        settings = replace(settings, rows=shown + self._drop_downs(shown, notes))
        return Source({"model": settings} | tables, self.record.built.toml, notes, from_workbook=True)

    def _table(self, name: str, levels: Levels, notes: list[Note], use: DataUse) -> Table:
        grid = with_appearance(sheet_grid(self.package, self.table_sheet(name)), self.package)
        grid.header, grid.live = self.header_rows[name], True
        for (row, column), value in self.recalculated.get(grid.sheet, {}).items():
            grid.rows[row][column] = value
        built = self.record.built.tables[name]
        table = read_table(name, grid, levels, notes, built.format, use, built)
        if table.is_data:
            _refuse_emptied_cells(table, built, use, levels)
            text = "this column is your own. No parameter reads it."
            if use.reads_whole_table and len(table.schema.numeric) == 1:
                text += f" If it holds numbers, a folder needs table({name}, {table.schema.numeric[0]})."
            added = [header for header in table.text_columns if header not in built.columns]
            notes += [Note(table.place(Row({}, grid.header), header), text) for header in added]
        # Numbers that have not changed keep their spelling and their last digits.
        before = built.by_identity()
        for line in table.rows:
            if old := before.get(table.identity(line)):
                same = [c for c in table.schema.numeric if line[c] and table.same(c, line[c], old[c])]
                line.cells |= {column: old[column] for column in same}
        if name == "parameters":
            table.rows = _out_of_sections(table, built)
        used = {column for line in table.rows for column in (*line.cells, *line.formulas)}
        kept = [
            column for column in built.columns if column in table.columns or column in table.schema.columns
        ]
        columns = kept + [c for c in table.columns if c in used and c not in kept]
        return replace(table, columns=columns, accounts=built.accounts)

    def _drop_downs(self, settings: list[Row], notes: list[Note]) -> list[Row]:
        built, rows = self.built, []
        before = {(row["setting"], row["name"].casefold()) for row in self.record.supplied.rows("model")}

        listed = listed_levels(settings)
        totals = [row["name"] for row in settings if row["setting"] == "total"]
        scenarios = listed.get("scenario", [])
        views = dict.fromkeys(VIEWS, scenarios) | {"total": ["DALY", "YLL", "YLD", *totals]}
        boxes = [("selected", name, old) for name, old in built.settings.choices.items()]
        boxes += [("view", name, old) for name, old in built.views.items()]
        new_names = dict(replaced_in_place(list(listed_levels(built.source.rows("model"))), list(listed)))
        for setting, name, old_levels in boxes:
            picked = (built.inputs.choices if setting == "selected" else built.inputs.views)[name]
            level, place = self._picked(f"{setting}/{name}", old_levels, picked, notes)
            if setting == "selected":
                name = new_names.get(name, name)
            levels = listed.get(name, []) if setting == "selected" else views[name]
            level = dict(replaced_in_place(old_levels, levels)).get(level, level)  # it was renamed
            if level not in levels and (not levels or (setting == "view" and level in old_levels)):
                continue  # what it showed has been taken out of the model
            if level not in levels:
                cause = f"'{level}' is not in the drop-down for {name}. {suggest(level, levels)}"
                raise InputError(place, cause)
            if level != levels[0] or (setting, name.casefold()) in before:
                origin = Table(
                    "model", [], [], (), self.file, place.sheet, {"value": place.cell.rstrip("0123456789")}
                )
                rows.append(Row({"setting": setting, "name": name, "value": level}, place.row, origin=origin))
        return rows

    def _picked(self, key: str, levels: list[str], built: int, notes: list[Note]) -> tuple[str, Place]:
        if key not in self.record.blocks:
            return levels[built], Place(self.file)
        area = self.areas.get(key)
        if area is None:  # its name is broken, but the cell may still be where it was
            was = self.record.blocks[key].area
            area = was._replace(sheet=self.sheets.get(was.sheet, ""))
            if not area.sheet or self.package.cells(area.sheet).value(was.top, was.left) not in levels:
                name = DROP_DOWN.subject(key)
                text = f"the drop-down for {name} is gone, so it is taken as built: {levels[built]}."
                if key in CHOICE:
                    notes.append(Note(Place(self.file), text, f"lost drop-down: {name}"))
                return levels[built], Place(self.file)
        at = area.top, area.left
        value = self.recalculated.get(area.sheet, {}).get(at, self.package.cells(area.sheet).value(*at))
        return value if isinstance(value, str) else as_text(value), self.place(area)

    def place(self, area: Area) -> Place:
        return Place(self.file, area.top, sheet=area.sheet, cell=address(area.top, area.left))


def _out_of_sections(table: Table, built: Table) -> list[Row]:
    """Return the rows in the model's order, unless the user has changed the one that the sheet gave them."""
    now = table.by_identity()
    if list(now) != [built.identity(built.rows[index]) for index in sheet_order(built)]:
        return table.rows
    return [now[built.identity(row)] for row in built.rows]


def _refuse_emptied_cells(table: Table, built: Table, use: DataUse, levels: Levels) -> None:
    """Refuse an emptied number of a data table, which a row with empty keys would silently replace."""
    bounds = bound_headers(table.schema.numeric, levels)  # emptied, they make a value exact
    read = [c for c in table.schema.numeric if use.names(c) or (use.reads_whole_table and c not in bounds)]
    before = built.by_identity()
    keyless = [row for row in table.rows if not table.identity(row) and () not in before]
    with Errors() as errors:
        for row in table.rows:
            old = before.get(table.identity(row), row)
            emptied = [column for column in read if old[column] and not row[column]]
            if not emptied:
                continue
            first = emptied[0]
            if keyless and not keyless[0].formulas and table.same(first, keyless[0][first], old[first]):
                cause = (
                    f"the numbers of {table.describe(row)} were moved to row {keyless[0].number} without "
                    "their keys. Move them back."
                )
            else:
                more = (
                    f", along with {counted(len(emptied) - 1, 'other')} in its row"
                    if len(emptied) > 1
                    else ""
                )
                cause = f"the cell is empty{more}. It was {old[first]}. Type a number, even if 0."
            with errors.caught():
                raise InputError(table.place(row, first), cause)
