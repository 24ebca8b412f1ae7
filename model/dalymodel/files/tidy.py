"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime

from dalymodel import limits
from dalymodel.errors import InputError, Note, Place, find, nearest
from dalymodel.files.levels import fitting_levels, match_level
from dalymodel.files.numbers import Numbers, looks_like_number, refuse_lookalikes
from dalymodel.tables import KEYS, SCHEMAS, WORDS, Row, Table, is_number, schema_of
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.package import Package
from dalymodel.xlsx.references import LAST_ROW, Position, letters

AS_BUILT = " as built"  # ends the header of a column that a workbook shows beside an input
Raw = Value | datetime
Levels = dict[str, list[str]]
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\ufeff\ufffe\uffff]")
# Rows with the same text in one of these columns belong together.
_GROUPING = ("line", "split", "set", "points", "table", "dirichlet_group")
_SEPARATOR = re.compile(r"\t|[;|](?! )|,(?! |[0-9]{3}\b)")


@dataclass
class Grid:
    file: str
    rows: dict[int, dict[int, Raw]]  # by row, then column, from 1; empty cells are left out
    sheet: str = ""
    delimiter: str = ","
    formulas: dict[Position, str] = field(default_factory=dict)
    header: int | None = None  # the row, where it is known
    live: bool = False  # whether a workbook's formulas read these very cells
    merged: list[tuple[Position, Position]] = field(default_factory=list)


def sheet_grid(package: Package, sheet: str, last_row: int = LAST_ROW) -> Grid:
    cells, rows = package.cells(sheet), dict[int, dict[int, Raw]]()
    for row, column in sorted(at for at in cells.filled() if at[0] <= last_row):
        value = cells.value(row, column)
        dated = isinstance(value, float) and (row, column) in cells.dates
        rows.setdefault(row, {})[column] = (
            package.date(value) if dated and isinstance(value, float) else value
        )
    formulas = {(row, column): text for column, own in cells.formulas.items() for row, text in own.items()}
    return Grid(package.file, rows, sheet, delimiter="", formulas=formulas, merged=package.merged(sheet))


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
    across = [set(map(_header_word, own)) for own in levels.values()] if name not in SCHEMAS else []
    for number, cells in rows.items():
        words = {_header_word(as_text(value)) for value in cells.values()}
        if name in SCHEMAS:
            if len(words & set(SCHEMAS[name].columns)) > 1:
                return number
        elif len(words) > 1 and (words & keys or any(words <= own for own in across)):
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
    _refuse_rows_above(table, grid, header, columns)
    _refuse_merged_cells(table, grid, columns)
    _refuse_misnamed_keys(table, levels, Place(grid.file, header, sheet=grid.sheet))
    return table


def _refuse_rows_above(table: Table, grid: Grid, header: int, columns: dict[int, str]) -> None:
    """A sort that takes in the headers leaves rows above them, which would pass for a title."""
    above = {number: cells for number, cells in grid.rows.items() if number < header}
    structural = set(filter(table.schema.structural, columns.values()))
    shapes = {frozenset(structural.intersection(row.cells)) for row in table.rows} if above else set()
    for number, cells in above.items():
        texts = {columns[i]: as_text(value) for i, value in cells.items() if columns.get(i) in structural}
        numbers = [text for column, text in texts.items() if column in table.schema.numeric]
        complete = all(column in texts for column in table.schema.required or table.key_columns)
        if complete and (
            any(map(looks_like_number, numbers)) or (len(texts) > 2 and frozenset(texts) in shapes)
        ):
            cause = f"this looks like data, but the headers are in row {header}. Move it below, or delete it."
            raise InputError(table.place(Row({}, number)), cause)


def _refuse_merged_cells(table: Table, grid: Grid, columns: dict[int, str]) -> None:
    """All but the first of merged cells are empty, and an empty key means every level."""
    rows = {row.number: row for row in table.rows} if grid.merged else {}
    for (top, left), (bottom, right) in grid.merged:
        column = columns.get(left, "")
        if top in rows and rows[top][column] and table.schema.structural(column):
            beside = (own for index, own in columns.items() if left < index <= right)
            if bottom > top or any(map(table.schema.structural, beside)):
                cause = "this cell is merged with others. Unmerge them, and fill in each."
                raise InputError(table.place(rows[top], column), cause)


def _refuse_misnamed_keys(table: Table, levels: Levels, place: Place) -> None:
    """Levels under a header such as `Age group` would be text, and their rows would hold for every age."""
    absent = [key for key in levels if key not in table.columns]
    if table.name in SCHEMAS and KEYS in SCHEMAS[table.name].columns:
        for column in (column for column in table.columns if column not in table.schema.columns):
            texts = {row[column] for row in table.rows} - {""}
            for key in absent:
                if texts and texts <= set(levels[key]):
                    raise InputError(place, f"the column '{column}' holds levels of {key}. Name it '{key}'.")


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
    _spellings: dict[tuple[str, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._matched |= {(key, level): level for key, own in self.levels.items() for level in own}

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
        if self._is_remark(filled, row):
            if filled and not self.grid.live:
                self.notes.append(
                    Note(self.table.place(row), "this row holds only a remark, and was skipped.")
                )
            return None
        for index, column in self.columns.items():
            if column in filled:
                if formula := self.grid.formulas.get((number, index)):
                    if filled[column] is None and schema.structural(column):
                        cause = (
                            "this formula has no stored result. Open the file in Excel and save it, or "
                            "empty the cell if it is meant to be empty."
                        )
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
        first = next(iter(self.columns.values()), "")
        if first in schema.required and row[first].startswith("#"):
            cause = "a # does not switch a row off. Delete the row, or the #."
            raise InputError(self.table.place(row, first), cause)
        if self.grid.delimiter == ",":
            self._refuse_split_numbers(row, cells)
        return row

    def _refuse_split_numbers(self, row: Row, cells: dict[int, Raw]) -> None:
        """In a row that is short of cells, the 524 of an unquoted 1,524 lands in a column of text."""
        schema = self.table.schema
        for index, column in self.columns.items():
            after = self.columns.get(index + 1)
            if after and column in schema.numeric and after in row.cells and not schema.structural(after):
                joined = f"{cells.get(index)},{row[after]}"
                if re.fullmatch(
                    r"-?(?:[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?|0,[0-9]{1,3}|[0-9]+,[0-9]+%)", joined
                ):
                    advice = f"Write it without the comma, or else add a word to the cell under {after}."
                    cause = f"'{joined}' looks like one number that its comma has split. {advice}"
                    raise InputError(self.table.place(row, column), cause)

    def _is_remark(self, filled: dict[str, Raw], row: Row) -> bool:
        """Nothing but a sentence, in the first column or in columns that no formula reads."""
        meant = [column for column in filled if self.table.schema.structural(column)]
        if meant == [next(iter(self.columns.values()), "")]:
            text = as_text(filled[meant[0]])
            if text.startswith(("#", "```")):
                return True
            if (meant[0], text) in self._matched:
                return False
            if _SEPARATOR.search(str(filled[meant[0]]).strip()):
                advice = "Split it into columns as the other rows are, or start it with # if it is a remark."
                raise InputError(self.table.place(row), f"the whole row is in one cell. {advice}")
            return " " in text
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
        if column in _GROUPING and column in schema.columns:
            first = self._spellings.setdefault((column, text.casefold()), text)
            if first != text:
                self.notes.append(Note(self.table.place(row, column), f"'{text}' was read as '{first}'."))
            return first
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
        stored = f"'{text}' is a number stored as text"
        if self.grid.live and (is_number(text) or looks_like_number(text)):
            raise InputError(place, f"{stored}. Set the cell's format to General, and type it again.")
        refuse_lookalikes(text, place)
        plain = self.numbers.plain(text, place)
        if self.grid.sheet and is_number(plain):
            self.notes.append(Note(place, f"{stored}. It was read as {plain}."))
        return plain
