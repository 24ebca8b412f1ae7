"""Finds the rows of a data table that are totals or unknowns, which must never stand in for a stratum."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from dalybase.errors import Note, counted
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.reading.grid import Grid, Levels, as_text
from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.totals import is_total_label, is_unknown_label
from dalyxlsx.references import column_number

UNKNOWNS = "a row of unknowns"
_LABELLED = "labelled as a total"
_SUM = "the sum of other rows"
_SUM_WITH_MISSING = "the sum of other rows and of what is missing"

_OTHER_SHEET = re.compile(r"![$A-Z0-9:]+|\"[^\"]*\"")
_REFERENCE = re.compile(r"(?<![\w.])\$?([A-Z]{1,3})\$?([0-9]+)(?::\$?([A-Z]{1,3})\$?([0-9]+))?(?![\w(])")
_ADDS = re.compile(r"\b(?:SUM\w*|SUBTOTAL|AGGREGATE)\(", re.IGNORECASE)
_ROUNDING = 0.005  # by which a total of rounded counts may differ from their sum
_MANY_ROWS = 6  # that no default plausibly exceeds together


def sum_rows(
    table: Table, grid: Grid, columns: dict[int, str], levels: Levels, built: Table | None
) -> set[int]:
    """Return the rows that are no row of data, but formulas that add up or check the rows above."""
    found = set()
    as_built = built.by_identity() if built and grid.formulas else {}
    for (number, index), formula in grid.formulas.items():
        if number <= (grid.header or 0) or columns.get(index) not in table.schema.numeric:
            continue
        row = Row({column: as_text(grid.rows[number].get(at)) for at, column in columns.items()})
        is_as_built = table.identity(row) in as_built
        if table.is_data:
            named = [bool(fitting_levels(row[key], levels[key])) for key in table.key_columns]
            is_named, is_blank = all(named), not any(named) and not is_as_built
        else:
            is_blank = not row[table.schema.required[0]]
            is_named = not is_blank and (is_as_built or not _is_caption(table, row))
        read = _rows_read(formula, index)
        adds_up = read > 1 or (read > 0 and _ADDS.search(formula))
        if not is_named and (adds_up or (grid.live and is_blank and read)):
            found.add(number)
    return found


def _is_caption(table: Table, row: Row) -> bool:
    """Return whether a row of a standard table has no text but a name such as `Total` or `Check`."""
    name = row[table.schema.required[0]]
    texts = [text for column, text in row.cells.items() if text and column not in table.schema.numeric]
    return (
        len(texts) == 1 and "_" not in name and (is_total_label(name) or name.casefold().startswith("check"))
    )


def _rows_read(formula: str, column: int) -> int:
    """Count the cells of a formula's own column that it reads."""
    count = 0
    for left, top, right, bottom in _REFERENCE.findall(_OTHER_SHEET.sub("", formula)):
        if column_number(left) <= column <= column_number(right or left):
            count += abs(int(bottom or top) - int(top)) + 1
    is_total_of_excel_table = not count and _ADDS.search(formula) and "[" in formula and "[@" not in formula
    return 2 if is_total_of_excel_table else count


def totals(table: Table, grid: Grid, levels: Levels, counts: Collection[str]) -> dict[int | None, str]:
    """Return why each row that is a total, or a row of unknowns, is one, by the row's number.

    Args:
        table: A data table whose keys may still hold labels such as Total.
        grid: Its cells, among which a label may stand under no header.
        levels: The levels of every key.
        counts: The columns that are known to count people.
    """
    known = {key: set(levels[key]) for key in table.key_columns}
    found: dict[int | None, str] = {}
    general = []
    for row in table.rows:
        if labels := [row[key] for key in known if row[key] and row[key] not in known[key]]:
            found[row.number] = _LABELLED if any(map(is_total_label, labels)) else UNKNOWNS
        elif not all(row[key] for key in known):
            general.append(row)
    if not general:
        return found
    found |= _labelled_beside_keys(table, grid, general)
    sums = _Sums(table, levels, counts, [row for row in table.rows if found.get(row.number) != _LABELLED])
    for row in general:
        if row.number not in found and (reason := sums.reason(row)):
            found[row.number] = reason
    return found | dict.fromkeys(_other_subtotals(table, general, found, sums), _SUM_WITH_MISSING)


def _other_subtotals(
    table: Table, general: list[Row], found: dict[int | None, str], sums: "_Sums"
) -> Iterator[int | None]:
    """Where most rows with the same empty keys are subtotals, yield the others, which may lack a part."""
    for rows in _by_filled_keys(table, general).values():
        subtotals = sum(found.get(row.number) in (_SUM, _SUM_WITH_MISSING) for row in rows)
        if 2 * subtotals >= len(rows):
            yield from (row.number for row in rows if row.number not in found and sums.is_at_least_sum(row))


def _by_filled_keys(table: Table, rows: list[Row]) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(table.keys_of(row))].append(row)
    return groups


def _labelled_beside_keys(table: Table, grid: Grid, general: list[Row]) -> dict[int | None, str]:
    """Return the rows with empty keys that have a label in another column, which no row of data has."""

    def texts(row: Row) -> set[tuple[int, str]]:
        cells = grid.rows[row.number or 0].items()
        return {(index, value) for index, value in cells if isinstance(value, str)}

    complete = [row for row in table.rows if all(row[key] for key in table.key_columns)]
    usual = {cell for row in complete for cell in texts(row)}
    found: dict[int | None, str] = {}
    for row in general:
        inputs = {row[column] for column in (*table.schema.identity, *table.schema.numeric, "unit")}
        labels = [text for _, text in texts(row) - usual if text not in inputs and text != "NA"]
        if any(map(is_total_label, labels)):
            found[row.number] = _LABELLED
        elif any(is_unknown_label(text) and text != row["source"] for text in labels):
            found[row.number] = UNKNOWNS
    return found


class _Sums:
    """Compares a row that has empty keys with the rows that it could be the total of."""

    def __init__(self, table: Table, levels: Levels, counts: Collection[str], rows: list[Row]) -> None:
        self.table = table
        self.levels = levels
        self.counts = counts
        self.by_keys = _by_filled_keys(table, rows)
        self._groups: dict[tuple[tuple[str, ...], ...], dict[tuple[str, ...], list[Row]]] = {}

    def _parts(self, row: Row) -> Iterator[tuple[list[Row], int]]:
        """Yield each set of rows that divide this one in the same way, and how many a full set has."""
        keys = self.table.keys_of(row)
        for finer, rows in self.by_keys.items():
            if not set(keys) < set(finer):
                continue
            if (tuple(keys), finer) not in self._groups:
                groups = self._groups[tuple(keys), finer] = defaultdict(list)
                for other in rows:
                    groups[tuple(other[key] for key in keys)].append(other)
            if parts := self._groups[tuple(keys), finer].get(tuple(keys.values())):
                yield parts, math.prod(len(self.levels[key]) for key in finer if key not in keys)

    def _columns(self, row: Row, parts: list[Row]) -> Iterator[tuple[str, float, list[float]]]:
        """Yield each column in which the row has a number, with that number and those of its parts."""
        for column in self.table.schema.numeric:
            if is_number(row[column]):
                numbers = [float(part[column]) for part in parts if is_number(part[column])]
                yield column, float(row[column]), numbers

    def is_at_least_sum(self, row: Row) -> bool:
        return all(
            value >= sum(numbers) * (1 - _ROUNDING)
            for parts, _ in self._parts(row)
            for column, value, numbers in self._columns(row, parts)
            if column in self.counts or not self.counts
        )

    def reason(self, row: Row) -> str | None:
        """Return why the row is a total, or None if it may be a value for the strata that have no row."""
        for parts, full_size in self._parts(row):
            columns = list(self._columns(row, parts))
            equal = [math.isclose(value, sum(numbers)) for _, value, numbers in columns]
            for column, value, numbers in columns:
                is_count = column in self.counts
                terms = sum(number != 0 for number in numbers)
                if terms < 2:
                    continue
                # In one of many columns of rates, two rows may add up to a third by chance.
                is_telling = is_count or terms > 2 or all(equal)
                if is_telling and math.isclose(value, sum(numbers), rel_tol=_ROUNDING if is_count else 1e-9):
                    return _SUM
                has_many = terms >= _MANY_ROWS and all(number.is_integer() for number in numbers)
                # What the total has more than its parts must be of a size that the missing rows could have.
                most_missing = (full_size - len(numbers)) * max(numbers) * (10 if has_many else 1)
                if (is_count or has_many) and 0 < value - sum(numbers) <= most_missing:
                    return _SUM_WITH_MISSING
        return None


def notes_on_left_out(table: Table, rows: list[Row]) -> Iterator[Note]:
    """Yield a note on the rows of totals, and a warning if rows of unknowns hold any number but 0."""
    unknowns = [row for row in rows if table.left_out[row.number] == UNKNOWNS]
    sums = [row for row in rows if table.left_out[row.number] != UNKNOWNS]
    if sums:
        more = f", along with {counted(len(sums) - 1, 'more total')}" if len(sums) > 1 else ""
        yield Note(
            table.place(sums[0]), f"this row is {table.left_out[sums[0].number]}, and was skipped{more}."
        )
    if any(row[column] not in ("", "0") for row in unknowns for column in table.schema.numeric):
        text = (
            f"{table.name} has {counted(len(unknowns), 'row')} of unknowns. Those people belong to no "
            "stratum, so they are in no result. "
            "Share them out among the other rows, or add a level for them."
        )
        yield Note(table.place(unknowns[0]), text, f"unknowns: {table.name}")
