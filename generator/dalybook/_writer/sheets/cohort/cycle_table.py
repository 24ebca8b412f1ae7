"""A table with a row for each cycle, whose formulas may read the row above."""

from collections.abc import Sequence
from dataclasses import dataclass

from dalybook._writer.book import Content, Sheet
from dalybook._writer.formula import Formula, Function, reads_as, reference, total
from dalylayout.plans.trace_plan import PlannedTrace
from dalymodel.definition.cohort import Date
from dalyxlsx.filling import THIS_ROW
from dalyxlsx.references import letters

_ROW_ABOVE = "\x05"  # in a formula's text, until it is put in its row


@dataclass(frozen=True)
class CycleColumn:
    sheet: str
    letters: str
    rows: range  # of the sheet, from cycle 0

    @property
    def now(self) -> Formula:
        return reference(self.sheet, self.letters + THIS_ROW)

    @property
    def before(self) -> Formula:
        """The cell of the cycle before. It is relative, as a formula that was filled down by hand has it."""
        return across_before([self])

    def on(self, date: Date) -> Formula:
        """Return the cell for this cycle's start or its end, in a column that is of the cycles' ends."""
        return self.before if date == "start" else self.now

    def at(self, cycle: int) -> Formula:
        return reference(self.sheet, f"${self.letters}${self.rows[cycle]}")

    @property
    def all_cycles(self) -> Formula:
        return reference(self.sheet, f"${self.letters}${self.rows[1]}:${self.letters}${self.rows[-1]}")


def across(columns: Sequence[CycleColumn]) -> Formula:
    """Return this row's cells in some columns that stand side by side."""
    first, last = columns[0], columns[-1]
    if first is last:
        return first.now
    return reference(first.sheet, f"{first.letters}{THIS_ROW}:{last.letters}{THIS_ROW}")


def across_before(columns: Sequence[CycleColumn]) -> Formula:
    """Return the same cells in the row above."""
    cells = Formula(across(columns).text.replace(THIS_ROW, _ROW_ABOVE))
    return reads_as(cells, "{0} in the row above", across(columns))


def mean(at_dates: Sequence[Formula]) -> Formula:
    return at_dates[0] if len(at_dates) == 1 else total(at_dates) / len(at_dates)


class CycleTable:
    """One trace's table. Probabilities and Trace have each cycle of each trace in the same row."""

    def __init__(self, sheet: Sheet, trace: PlannedTrace, cycles: int) -> None:
        self._trace = trace
        sheet.heading(trace.label)
        sheet.row += 1  # for the bands
        self._table = sheet.table(trace.key("cycles"), "Cycle", range(cycles + 1), spare_rows=1)
        sheet.write(self._table.top - 1, 1, "All cycles", "label strong")
        self.cycle = self._column(1)
        self.band = self._table.band

    def _column(self, number: int) -> CycleColumn:
        return CycleColumn(self._table.sheet.name, letters(number), self._table.row_numbers)

    def ahead(self, count: int) -> list[CycleColumn]:
        """Return the columns that will be added next, for formulas that read their own."""
        return [self._column(self._table.next + offset) for offset in range(count)]

    def add(
        self,
        part: str,
        headers: Sequence[str],
        formulas: Sequence[Formula],
        style: str,
        *,
        first: Sequence[Formula] = (),
        from_cycle: int = 1,
    ) -> list[CycleColumn]:
        """Add columns as one block. `first` has the formulas of their top row, if those differ."""
        columns, rows = self.ahead(len(formulas)), self._table.row_numbers[from_cycle:]
        if columns:
            contents: list[Content] = []
            for index, formula in enumerate(formulas):
                if first or _ROW_ABOVE in formula.text:
                    cells = [Formula(formula.text.replace(_ROW_ABOVE, str(row - 1))) for row in rows]
                    if first:  # the words above the column are those of the other rows
                        cells[0] = reads_as(first[index], "{0}", formula)
                    contents.append(cells)
                else:
                    contents.append(formula)
            left = self._table.blank(*headers)
            self._table.sheet.formulas(self._trace.key(part), (rows[0], left), contents, len(rows), style)
        return columns

    def add_one(
        self, part: str, header: str, formula: Formula, style: str, from_cycle: int = 1
    ) -> CycleColumn:
        return self.add(part, [header], [formula], style, from_cycle=from_cycle)[0]

    def over_all_cycles(
        self, part: str, function: Function, columns: Sequence[CycleColumn], style: str
    ) -> list[Formula]:
        """Add the sum or the highest of the columns that were added last, above them. Return those cells."""
        at = self._table.top - 1, self._table.next - len(columns)
        formulas = [function(column.all_cycles) for column in columns]
        return self._table.sheet.formulas(
            self._trace.key(part), at, formulas, style=f"{style} strong"
        ).across()
