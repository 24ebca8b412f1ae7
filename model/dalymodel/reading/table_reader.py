"""From a grid of cells as people have them to a clean table. Every reader goes through here."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, Place, listing
from dalymodel.definition.data_tables import DataUse, key_across
from dalymodel.definition.schemas import standard_schema
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.reading.columns import ROW_NUMBERS, Texts, columns_read, ignored_columns, misnamed_keys
from dalymodel.reading.cost_items import number_costs
from dalymodel.reading.grid import Grid, Levels, Raw, as_text
from dalymodel.reading.headers import find_header, guess_header, read_headers
from dalymodel.reading.levels import fitting_levels
from dalymodel.reading.number_warnings import NumberWarnings
from dalymodel.reading.numbers import NumberReader
from dalymodel.reading.rows import RowReader
from dalymodel.reading.totals import notes_on_left_out, sum_rows, totals
from dalymodel.vocabulary.bound_columns import bound_headers
from dalymodel.vocabulary.numbers import looks_like_number
from dalyxlsx.references import letters


class PartlyReadError(InputError):
    """Some rows of a table are wrong. `table` has the others, and `bad_rows` what could be read of these."""

    table: Table
    bad_rows: list[Row]


def read_table(
    name: str,
    grid: Grid,
    levels: Levels,
    notes: list[Note],
    format: int,
    use: DataUse,
    built: Table | None = None,
) -> Table:
    """Return the table `name` from a grid, and append to `notes` what had to be interpreted or skipped.

    `use` says what the model reads of the table. `built` is the table as a workbook was built with it.
    """
    return _TableReader(name, grid, levels, notes, format, use, built).read()


class _TableReader:
    def __init__(
        self,
        name: str,
        grid: Grid,
        levels: Levels,
        notes: list[Note],
        format: int,
        use: DataUse,
        built: Table | None,
    ) -> None:
        self.grid, self.levels, self.notes, self.use, self.built = grid, levels, notes, use, built
        place = Place(grid.file, sheet=grid.sheet)
        limits.within(len(grid.rows), limits.TABLE_ROWS, "rows", place, "Merge levels, or split the model.")
        standard = standard_schema(name, tuple(levels), format)
        header = grid.header or find_header(standard, grid.rows, levels)
        header = header or guess_header(standard, grid.rows, levels)
        if header is None:
            wanted = ", ".join(standard.required if standard else levels)
            raise InputError(place, f"there is no row of headers. Add one, with columns such as {wanted}.")
        self.header = grid.header = header
        self.header_place = replace(place, row=header)
        self.columns = read_headers(standard, grid, header, levels, notes, use)
        self.indexes = {column: index for index, column in self.columns.items()}
        column_letters = {column: letters(at) for column, at in self.indexes.items()} if grid.sheet else {}
        self.table = Table(
            name, list(self.indexes), [], tuple(levels), grid.file, grid.sheet, column_letters, format=format
        )
        self.body = {number: cells for number, cells in grid.rows.items() if number > header}
        self.unread: list[str] = []  # the columns of a data table that no parameter reads
        self.bad_rows: list[Row] = []

    def read(self) -> Table:
        self._fill_merged_keys()
        self._skip_sum_formulas()
        numbers = self._sort_columns()
        table = self.table
        reader = RowReader(
            table,
            self.grid,
            self.columns,
            self.levels,
            numbers,
            self.notes,
            self.unread,
            self.use,
            self._bounds,
        )
        try:
            with Errors() as errors:
                self._read_rows(reader, errors)
                self._number_repeated_costs()
                self._name_repeated_moves()
                for check in (self._refuse_ties, self._refuse_rows_above, self._refuse_merged_cells):
                    with errors.caught():
                        check()
        except InputError as error:
            partly_read = PartlyReadError(error.place, error.cause, error.others)
            partly_read.table, partly_read.bad_rows = table, self.bad_rows
            raise partly_read from None
        self._note_doubts(numbers)
        return table

    def _fill_merged_keys(self) -> None:
        """Give a key that is merged down over several rows, as pandas writes it, to each of them."""
        if self.grid.live:  # the workbook's formulas would still see empty cells
            return
        for (top, left), (bottom, right) in list(self.grid.merged):
            is_key = left == right and self.columns.get(left) in self.table.schema.identity
            if is_key and left in self.body.get(top, {}):
                self.grid.merged.remove(((top, left), (bottom, right)))
                for number in range(top + 1, bottom + 1):
                    if number in self.body:
                        self.body[number][left] = self.body[top][left]

    def _skip_sum_formulas(self) -> None:
        for number in sorted(sum_rows(self.table, self.grid, self.columns, self.levels, self.built)):
            del self.body[number]
            self.table.left_out[number] = "a formula over other rows"
            if not self.grid.live:
                text = "this row is a formula that adds up other rows, and was skipped."
                self.notes.append(Note(self.table.place(Row({}, number)), text))

    def _cells(self, column: str) -> list[Raw]:
        index = self.indexes[column]
        return [cells[index] for cells in self.body.values() if index in cells]

    def _texts(self, column: str) -> list[str]:
        return [text for cell in self._cells(column) if (text := as_text(cell))]

    def _own_columns(self) -> Texts:
        """Return the texts in the columns of a standard table that are the user's own, or may be meant so."""
        table = self.table
        own = {column: self._texts(column) for column in table.columns if column not in table.schema.columns}
        if "group" in table.columns and "group" not in (*own, *table.key_columns):
            groups = self._texts("group")
            if any(set(groups) <= set(levels) for levels in self.levels.values()):  # as in `age group`
                own["group"] = groups
        return own

    def _sort_columns(self) -> NumberReader:
        """Settle which columns are read, and which hold text. Return a reader for the table's numbers."""
        table, schema = self.table, self.table.schema
        if table.is_data:
            texts = {column: self._texts(column) for column in schema.numeric}
            read = columns_read(table, texts, self.levels, self.use, self.built)
            self.unread = [column for column in schema.numeric if column not in read]
            others = {column: texts[column] for column in self.unread}
        else:
            others = self._own_columns()
        self.notes += misnamed_keys(table, others, self.levels, self.header_place, self.built)
        self.notes += ignored_columns(table, others, self.levels, self.header_place, self.grid.live)

        numeric = [column for column in schema.numeric if column in self.indexes]
        numbers = self._number_reader([column for column in numeric if column not in self.unread])
        if not numbers.marks_in_use and self.unread:
            numbers = self._number_reader(numeric)
        as_text_columns = tuple(column for column in self.unread if self._holds_text(column, numbers))
        self.table = replace(table, text_columns=as_text_columns)
        return numbers

    def _number_reader(self, columns: list[str]) -> NumberReader:
        texts = (cell.strip() for column in columns for cell in self._cells(column) if isinstance(cell, str))
        return NumberReader(texts, self.grid.delimiter)

    @property
    def _has_levels_across(self) -> bool:
        key = key_across(self.table.schema.numeric, self.table.absent_keys(self.levels))
        return self.use.reads_whole_table and key is not None

    @cached_property
    def _bounds(self) -> set[str]:
        """The columns that hold bounds, unless a parameter reads them as its values."""
        bounds = bound_headers(self.table.schema.numeric, self.levels) if self.table.is_data else ()
        return {column for column in bounds if not self.use.names(column)}

    def _holds_text(self, column: str, numbers: NumberReader) -> bool:
        """Return whether an unread column is kept as text. One of numbers stays ready to be read."""
        if self.built:
            return column not in self.built.schema.numeric
        reads_one_column = self.use.reads_whole_table and not self._has_levels_across
        if ROW_NUMBERS.fullmatch(column) or (reads_one_column and column not in self._bounds):
            return True  # table(name) reads the one column of numbers
        with suppress(InputError):
            return not all(
                isinstance(cell, float)
                or (isinstance(cell, str) and is_number(numbers.plain(as_text(cell), self.header_place)))
                for cell in self._cells(column)
            )
        return True

    def _read_rows(self, reader: RowReader, errors: Errors) -> None:
        failures: dict[int | None, list[InputError]] = {}
        for number, cells in self.body.items():
            row, found = reader.read(number, cells)
            if found:
                failures[number] = found
            if row:
                self.table.rows.append(row)
        if self.table.is_data:
            self._leave_out_totals()
        self.bad_rows = [row for row in self.table.rows if row.number in failures]
        self.table.rows = [row for row in self.table.rows if row.number not in failures]
        for row_number, found in failures.items():
            for error in found if row_number not in self.table.left_out else ():
                with errors.caught():
                    raise error

    def _leave_out_totals(self) -> None:
        table = self.table
        values = [column for column in table.schema.numeric if column not in {*self.unread, *self._bounds}]
        counts = [column for column in values if self.use.counts(column)]
        found = totals(table, self.grid, self.levels, counts)
        if found and self.built:
            self._keep_totals_as_built(found, self.built)
        table.left_out |= found
        self.notes += notes_on_left_out(table, [row for row in table.rows if row.number in found])
        table.rows = [row for row in table.rows if row.number not in found]

    def _keep_totals_as_built(self, found: dict[int | None, str], built: Table) -> None:
        """Take out of `found` the rows that a workbook's formulas read, unless a row has gone since."""
        table, as_built = self.table, built.by_identity()
        if not as_built.keys() <= table.by_identity().keys():
            return
        complete_rows = sum(all(row[key] for key in table.key_columns) for row in table.rows)
        has_gaps = complete_rows < math.prod(len(self.levels[key]) for key in table.key_columns)
        for row in table.rows:
            if table.identity(row) in as_built and (reason := found.pop(row.number, None)) and has_gaps:
                text = (
                    f"this row is {reason}, yet it stands in for the strata that have no row, so the results "
                    "may be far too high. Delete it, add the missing rows, and run dalybook update."
                )
                self.notes.append(Note(table.place(row), text, f"total row: {table.name}"))

    def _number_repeated_costs(self) -> None:
        """Number the further costs of one node and category, so that an update can tell them apart."""
        if self.table.name == "costs" and not self.table.is_data:
            number_costs(self.table, self.built)
            self.table.by_place = self.built is None

    def _name_repeated_moves(self) -> None:
        """Name the further moves between two states, for the same reason.

        Two that lose years on one line stay a tie, as only their places would tell whose years are whose.
        """
        table = self.table
        if table.name != "transitions" or table.is_data:
            return
        twins: dict[tuple[str, ...], list[Row]] = {}
        for row in table.rows:
            if not row["name"]:
                twins.setdefault(table.identity(row), []).append(row)
        names = {row["name"] for row in table.rows}
        for rows in twins.values():
            lines = [row["line"] for row in rows if row["years_lost"]]
            if len(set(lines)) < len(lines):
                continue
            if not self.grid.live:  # so that a folder's rows may change places
                rows.sort(key=lambda row: (not row["years_lost"], row["line"]))
            for row in rows[1:]:
                numbered = (f"{row['from']} to {row['to']} {number}" for number in itertools.count(2))
                row.cells["name"] = next(name for name in numbered if name not in names)
                names.add(row["name"])

    def _refuse_ties(self) -> None:
        table = self.table
        seen: dict[tuple[str, ...], Row] = {}
        causes = set()
        with Errors() as errors:
            for row in table.rows:
                first = seen.setdefault(table.identity(row), row)
                if first is row:
                    continue
                explanation = self._explain_tie(first, row)
                if explanation and explanation in causes:  # it is one cause, however many rows it affects
                    continue
                causes.add(explanation)
                advice = f". {explanation}" if explanation else ", so the two tie. Remove one."
                with errors.caught():
                    cause = f"{table.row_name(row)} is also in row {first.number}{advice}"
                    raise InputError(table.place(row), cause)

    @cached_property
    def _repetitive_columns(self) -> set[str]:
        """The columns that repeat their values, as a year does. A column of data seldom does."""
        rows = self.table.rows
        most = max(2, len(rows) / 2)
        return {column for column in self.table.columns if len({row[column] for row in rows}) <= most}

    def _explain_tie(self, first: Row, second: Row) -> str:
        """Return why two rows of real data may have the same keys, or nothing if one is just a repeat."""
        table = self.table
        strategies = {table.standard_cell(row, "scenario") for row in (first, second)}
        if table.name == "tree" and len(strategies) > 1:
            return "Give each strategy's node a name of its own. They may have the same label."
        if table.name == "transitions" and not table.is_data:
            return "If both are meant, give each a name of its own."
        others = self.unread if table.is_data else [c for c in table.columns if c not in table.schema.columns]
        differing = [c for c in others if first[c] != second[c] and not ROW_NUMBERS.fullmatch(c)]
        labels = [c for c in differing if c in self._repetitive_columns]
        columns = listing((f"'{column}'" for column in labels), 3)
        if self.grid.hidden_rows & {first.number, second.number}:
            differ = f", and these differ in {columns}" if labels else ""
            return f"Rows that a filter hides count too{differ}. Copy the visible rows to a new file."
        empty = [key for key in table.key_columns if not second[key]]
        if table.is_data and empty and table.rows[0][empty[0]]:
            return f"An empty {empty[0]} means every level, not the one above. Fill it in on each row."
        if labels:
            return (
                f"They differ in {columns}, which is not a dimension of the model. Give the column a "
                "dimension's name, keep the rows for one of its values, or add them up."
            )
        return ""

    def _refuse_rows_above(self) -> None:
        """Refuse data above the headers, which a careless sort leaves there and would pass for a title."""
        table, columns = self.table, self.columns
        above = {number: cells for number, cells in self.grid.rows.items() if number < self.header}
        if not above:
            return
        structural = set(filter(table.schema.is_structural, columns.values()))
        filled_in_data_rows = {frozenset(structural.intersection(row.cells)) for row in table.rows}
        for number, cells in above.items():
            texts = {
                columns[at]: as_text(value) for at, value in cells.items() if columns.get(at) in structural
            }
            is_complete = all(column in texts for column in table.schema.required or table.key_columns)
            if table.is_data:  # export details, such as `Year,2021`, have no level under a key
                is_complete &= any(
                    fitting_levels(texts.get(key, ""), self.levels[key]) for key in table.key_columns
                )
            has_number = any(
                looks_like_number(text) for column, text in texts.items() if column in table.schema.numeric
            )
            is_filled_like_data = len(texts) > 2 and frozenset(texts) in filled_in_data_rows
            if is_complete and (has_number or is_filled_like_data):
                cause = f"this looks like data, but the headers are in row {self.header}."
                raise InputError(table.place(Row({}, number)), f"{cause} Move it below, or delete it.")

    def _refuse_merged_cells(self) -> None:
        """Refuse merged inputs: all cells but the first are empty, and an empty key means every level."""
        table = self.table
        read = {column for column in table.columns if table.schema.is_structural(column)} - set(self.unread)
        rows = {row.number: row for row in table.rows} if self.grid.merged else {}
        for (top, left), (bottom, right) in self.grid.merged:
            column = self.columns.get(left, "")
            if top in rows and rows[top][column] and column in read:
                covered = {other for index, other in self.columns.items() if left < index <= right}
                if bottom > top or covered & read:
                    cause = "this cell is merged with others. Unmerge them, and fill in each."
                    raise InputError(table.place(rows[top], column), cause)

    def _note_doubts(self, numbers: NumberReader) -> None:
        doubts = NumberWarnings(self.table, self.grid, self.indexes, self.unread)
        self.notes += [*doubts.thousands(numbers), *doubts.split_decimals(), *doubts.number_formats()]
        if self.table.is_data:
            settled = self.built.schema.numeric if self.built else ()
            self.notes += doubts.stated_units(self.use, settled)
            if self._has_levels_across:
                self.notes += doubts.unread_levels(self.header_place)
