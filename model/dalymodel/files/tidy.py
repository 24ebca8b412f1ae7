"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place, find, nearest
from dalymodel.files.levels import fitting_levels, match_level
from dalymodel.files.numbers import Numbers
from dalymodel.tables import SCHEMAS, WORDS, Row, Table, is_number, schema_of
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.package import Package
from dalymodel.xlsx.references import LAST_ROW, Position, letters

AS_BUILT = " as built"  # ends the header of a column that a workbook shows beside an input
Raw = Value | datetime
Levels = dict[str, list[str]]
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\ufeff\ufffe\uffff]")


@dataclass
class Grid:
    file: str
    rows: dict[int, dict[int, Raw]]  # by row, then column, from 1; empty cells are left out
    sheet: str = ""
    delimiter: str = ","
    formulas: dict[Position, str] = field(default_factory=dict)
    header: int | None = None  # the row, where it is known
    live: bool = False  # whether a workbook's formulas read these very cells


def sheet_grid(package: Package, sheet: str, last_row: int = LAST_ROW) -> Grid:
    cells, rows = package.cells(sheet), dict[int, dict[int, Raw]]()
    for row, column in sorted(at for at in cells.filled() if at[0] <= last_row):
        value = cells.value(row, column)
        dated = isinstance(value, float) and (row, column) in cells.dates
        rows.setdefault(row, {})[column] = (
            package.date(value) if dated and isinstance(value, float) else value
        )
    formulas = {(row, column): text for column, own in cells.formulas.items() for row, text in own.items()}
    return Grid(package.file, rows, sheet, formulas=formulas)


def clean(text: str) -> str:
    """One line, with no stray spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def as_text(value: Raw) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.15g}" if float(f"{value:.15g}") == value else repr(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else clean(str(value))


def _header_word(text: str) -> str:
    return re.sub("[ -]", "_", text.casefold())


def find_header(name: str, rows: dict[int, dict[int, Raw]], levels: Levels) -> int | None:
    """The first row with the table's own headers. Anything above it is a title."""
    keys = {_header_word(key) for key in levels}
    for number, cells in rows.items():
        words = {_header_word(as_text(value)) for value in cells.values()}
        if name in SCHEMAS:
            if len(words & set(SCHEMAS[name].columns)) > 1:
                return number
        elif len(words) > 1 and (
            words & keys or any(words <= set(map(_header_word, v)) for v in levels.values())
        ):
            return number
    return None


def tidy(name: str, grid: Grid, levels: Levels, notes: list[Note]) -> Table:
    whole = Place(grid.file, sheet=grid.sheet)
    limits.within(len(grid.rows), limits.TABLE_ROWS, "rows", whole, "Merge levels, or split the model.")
    header = grid.header or find_header(name, grid.rows, levels)
    if header is None:
        wanted = SCHEMAS[name].required if name in SCHEMAS else levels
        raise InputError(
            whole, f"there is no row of headers. Add one, with columns such as {', '.join(wanted)}."
        )
    columns = _columns(name, grid, header, levels, notes)
    addresses = {column: letters(index) for index, column in columns.items()} if grid.sheet else {}
    table = Table(name, list(columns.values()), [], tuple(levels), grid.file, grid.sheet, addresses)
    body = {number: cells for number, cells in grid.rows.items() if number > header}
    numeric = [index for index, column in columns.items() if column in table.schema.numeric]
    texts = (
        value.strip() for cells in body.values() for i in numeric if isinstance(value := cells.get(i), str)
    )
    reader = _RowReader(table, grid, columns, levels, Numbers(texts, grid.delimiter), notes)
    seen: dict[tuple[str, ...], Row] = {}
    for number, cells in body.items():
        if row := reader.read(number, cells):
            table.rows.append(row)
            if (first := seen.setdefault(table.identity(row), row)) is not row:
                cause = f"{table.describe(row)} is also in row {first.number}, so the two tie. Remove one."
                raise InputError(table.place(row), cause)
    return table


def _columns(name: str, grid: Grid, header: int, levels: Levels, notes: list[Note]) -> dict[int, str]:
    raw = grid.rows.get(header, {})
    whole = Place(grid.file, header, sheet=grid.sheet)
    limits.within(len(raw), limits.TABLE_COLUMNS, "columns", whole, "Put levels down, not across.")
    schema = schema_of(name, [*levels, "notes"], tuple(levels))
    known = {_header_word(column): column for column in (*schema.columns, "source", "unit", "provenance")}
    columns: dict[int, str] = {}
    own = {}
    for index, value in raw.items():
        text = as_text(value)
        if not text or (grid.live and text.endswith(AS_BUILT)):
            continue
        column = known.get(_header_word(text), text)
        if column not in known.values():
            own[index] = value if isinstance(value, datetime) else text
        if column in columns.values():
            raise InputError(whole, f"there are two columns named '{column}'. Remove or rename one.")
        columns[index] = column
    if name not in SCHEMAS:  # the headers may be the levels of a dimension
        for key, options in levels.items():
            if key not in columns.values() and all(fitting_levels(value, options) for value in own.values()):
                matched = {index: match_level(value, key, options, whole) for index, value in own.items()}
                notes += [Note(whole, note) for _, note in matched.values() if note]
                if len({level for level, _ in matched.values()}) < len(matched):
                    raise InputError(whole, f"two columns are the same level of {key}. Remove one.")
                return columns | {index: level for index, (level, _) in matched.items()}
        return columns
    missing = [column for column in schema.columns if column not in columns.values() and column != "notes"]
    for column in (columns[index] for index in own):
        if meant := nearest(column, missing, cutoff=0.75):
            advice = "If it is a column of your own, give it a less similar name."
            raise InputError(whole, f"unknown column '{column}'. Did you mean '{meant}'? {advice}")
        if not grid.live:
            notes.append(
                Note(whole, f"'{column}' is no standard column, dimension or choice. It is kept as text.")
            )
    for column in schema.required:
        if column in missing:
            raise InputError(whole, f"there is no column '{column}'. Add it.")
    return columns


@dataclass
class _RowReader:
    table: Table
    grid: Grid
    columns: dict[int, str]
    levels: Levels
    numbers: Numbers
    notes: list[Note]
    _matched: dict[tuple[str, Raw], str] = field(default_factory=dict)

    def read(self, number: int, cells: dict[int, Raw]) -> Row | None:
        row, schema = Row({}, number), self.table.schema
        filled = {
            self.columns[index]: value
            for index, value in cells.items()
            if index in self.columns and (as_text(value) or (number, index) in self.grid.formulas)
        }
        stray = [value for index, value in cells.items() if index not in self.columns and as_text(value)]
        if stray and not self.grid.sheet:
            advice = "Give its column a header. If a number or a text has a comma, put it in quotes."
            raise InputError(self.table.place(row), f"'{stray[0]}' stands under no header. {advice}")
        if self._is_remark(filled):
            if filled and not self.grid.live:
                self.notes.append(
                    Note(self.table.place(row), "this row holds only a remark, and was skipped.")
                )
            return None
        for index, column in self.columns.items():
            if column in filled:
                if formula := self.grid.formulas.get((number, index)):
                    if filled[column] is None and column in schema.numeric:
                        cause = "this formula has no stored result. Open the file in Excel and save it."
                        raise InputError(self.table.place(row, column), cause)
                    row.formulas |= {column: formula} if self.grid.live else {}
                if text := self._text(row, column, filled[column]):
                    row.cells[column] = text
        if self.table.name == "parameters" and row["name"].casefold() in ("discount_rate", "age_weighting"):
            row.cells["name"] = row["name"].casefold()
        for column in schema.required:
            if not row[column]:
                raise InputError(
                    self.table.place(row, column), "the cell is empty. Fill it in, or delete the row."
                )
        return row

    def _is_remark(self, filled: dict[str, Raw]) -> bool:
        """Nothing but a sentence, in the first column or in columns that no formula reads."""
        meant = [column for column in filled if self.table.schema.structural(column)]
        if meant == [next(iter(self.columns.values()), "")]:
            text = as_text(filled[meant[0]])
            return text.startswith("#") or (" " in text and text not in self.levels.get(meant[0], []))
        return not meant

    def _text(self, row: Row, column: str, value: Raw) -> str:
        schema = self.table.schema
        if isinstance(value, CellError) and schema.structural(column):
            raise InputError(self.table.place(row, column), f"the cell shows the error {value}. Correct it.")
        if column in self.table.key_columns:
            return self._level(row, column, value)
        text = as_text(value)
        if len(text) > limits.TEXT_LENGTH:
            limits.within(
                len(text), limits.TEXT_LENGTH, "characters", self.table.place(row, column), "Shorten it."
            )
        if isinstance(value, datetime | bool) and (column in schema.numeric or self.table.name == "model"):
            advice = "Set the cell's format to General (or Text, for a level) and type it again."
            raise InputError(
                self.table.place(row, column), f"the cell holds {text}, a date or TRUE/FALSE. {advice}"
            )
        if column in schema.numeric and isinstance(value, str):
            return self._number(text, self.table.place(row, column))
        if column in WORDS and column in schema.columns and text not in WORDS[column]:
            return find(text, WORDS[column], column, self.table.place(row, column))
        return text

    def _level(self, row: Row, column: str, value: Raw) -> str:
        if (column, value) not in self._matched:
            place = self.table.place(row, column)
            shown = value if isinstance(value, datetime) else as_text(value)
            self._matched[column, value], note = match_level(shown, column, self.levels[column], place)
            if note:
                self.notes.append(Note(place, note))
        return self._matched[column, value]

    def _number(self, text: str, place: Place) -> str:
        if re.fullmatch(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1([0-9]{4}|[0-9]{2})", text):
            raise InputError(place, f"'{text}' looks like a date. Type the number again.")
        plain = self.numbers.plain(text, place)
        if self.grid.sheet and is_number(plain):
            stored = f"'{text}' is a number stored as text"
            if self.grid.live:
                raise InputError(place, f"{stored}. Set the cell's format to General, and type it again.")
            self.notes.append(Note(place, f"{stored}. It was read as {plain}."))
        return plain
