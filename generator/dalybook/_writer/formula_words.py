"""Says a formula in words, going by its own text and by the headers of the cells that it reads.

So the words cannot drift from the formula, and a new column gets them unasked. A step whose literal
translation would be unreadable carries its own: see `formula.reads_as`.
"""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from dalybook._writer.book import Sheet, SheetTable
from dalybook._writer.context import LEVEL_NUMBER, Context
from dalybook._writer.formula import PHRASE, SHEET_MARK, Formula
from dalylayout.blocks import CHOSEN_LEVEL, DROP_DOWN, RATE_BASE
from dalyxlsx.filling import THIS_ROW
from dalyxlsx.references import column_number, sheet_prefix

_LONGEST = 230  # characters; beyond that the formula itself is easier to read
_MOST_VARIANTS = 3  # that are listed: of the formulas in a column, or of the options of a choice
_CELL = rf"\$?([A-Z]+)(?:\$(\d+)|{THIS_ROW})"
_REFERENCE = re.compile(rf"{SHEET_MARK}((?:'(?:[^']|'')*'|[^!]*)!){_CELL}(?::{_CELL})?")
_TOKEN = re.compile(
    rf"""{_REFERENCE.pattern}|"(?:[^"]|"")*"|[\d.]+(?:[eE][-+]?\d+)?|[\w.]+\(?|<>|<=|>=|.""", re.DOTALL
)
_OPERATORS = {
    **{sign: f" {sign} " for sign in "+=<>"},
    **{"-": " − ", "*": " × ", "/": " ÷ ", "^": "^", "<>": " ≠ ", "<=": " ≤ ", ">=": " ≥ ", "&": " "},
}
_HAS_OPERATOR = re.compile(r" [-+*/x×^] ")
_TEMPLATES = {
    "IF": "{1} if {0}, otherwise {2}",
    "EXACT": "{0} is {1}",
    "ISNUMBER": "{0} is a number",
    "INDEX": "{0} in row {1}",
    "MATCH": "the place of {0} in {1}",
    "SLOPE": "slope of the line fitted to {0} against {1}",
    "INTERCEPT": "intercept of the line fitted to {0} against {1}",
    "RSQ": "squared correlation of {0} with {1}",
    "STDEV.S": "standard deviation of {0}",
    "PERCENTILE.INC": "percentile of {0} at {1}",
    "BETA.INV": "beta quantile at {0}, from {1} and {2}",
    "GAMMA.INV": "gamma quantile at {0}, from {1} and {2}",
    "NORM.INV": "normal quantile at {0}, from {1} and {2}",
    "LOGNORM.INV": "lognormal quantile at {0}, from {1} and {2}",
    "NORM.S.INV": "standard normal quantile at {0}",
    "NORM.S.DIST": "standard normal probability below {0}",
    "NA": "an error",
}
_FUNCTION_NAMES = {"AVERAGE": "mean", "SQRT": "√"}


class _Words(NamedTuple):
    text: str
    is_phrase: bool = False  # and so needs brackets inside a longer formula

    @property
    def enclosed(self) -> str:
        return f"({self.text})" if self.is_phrase else self.text


def add(context: Context) -> None:
    """Write the words for every formula that a sheet asks to have explained."""
    cells = _Cells(context)
    for sheet in context.book.sheets.values():
        for (row, column), formulas in sheet.explained.items():
            words = _in_words(formulas, cells, sheet, (row, column))
            style = "aside" if cells.table_at(sheet, row) else "formula"
            sheet.write(row, column, textwrap.shorten(words, _LONGEST, placeholder=" …"), style)


def _in_words(formulas: Sequence[Formula], cells: "_Cells", sheet: Sheet, at: tuple[int, int]) -> str:
    """Return what a column's formulas have in common."""
    row, column = at
    home = next(table for table in reversed(sheet.tables) if (table.words_row or table.header) <= row)
    texts = list(dict.fromkeys(formula.reading for formula in formulas))
    reader = _Reader(cells, home, home.header_of(column), texts)
    variants: dict[str, None] = {}
    for text in texts:
        variants[reader.read(text)] = None
        if len(variants) > _MOST_VARIANTS:
            return f"Differs by row. The first: {next(iter(variants))}"
    return "; or ".join(variants)


class _Cells:
    """What the workbook's cells and names are called."""

    def __init__(self, context: Context) -> None:
        self.sheets = {sheet_prefix(name): sheet for name, sheet in context.book.sheets.items()}
        self.named = {block.name: block for block in context.book.blocks.values()}
        self.inputs = {spot: cell for cell, spot in context.inputs.items()}
        self.parameters = context.model.source.rows("parameters")

    def table_at(self, sheet: Sheet, row: int) -> SheetTable | None:
        return next((table for table in sheet.tables if row in table.row_numbers), None)

    def name(self, name: str) -> str:
        block = self.named.get(name)
        if block is None:
            return name  # TRUE
        if block.key in RATE_BASE:
            return f"{block.columns[0][0]:,.10g}"
        if table := self.table_at(self.sheets[sheet_prefix(block.area.sheet)], block.area.top):
            return _as_operand(table.label_of(block.area.top))
        return f"the chosen {(DROP_DOWN if block.key in DROP_DOWN else CHOSEN_LEVEL).subject(block.key)}"


class _Reader:
    """Translates the formulas of one column, `texts`, which stand in the table `home` under `header`."""

    def __init__(self, cells: _Cells, home: SheetTable, header: str, texts: list[str]) -> None:
        self.cells = cells
        self.home = home
        self.header = header
        self.texts = set(texts)

    def read(self, text: str) -> str:
        [words] = self._arguments(match[0] for match in _TOKEN.finditer(text))
        return words.text

    @cached_property
    def _read_by_all(self) -> set[str]:
        """The cells that all rows read. Only of these do the words name the row."""
        return set.intersection(*({match[0] for match in _REFERENCE.finditer(text)} for text in self.texts))

    def _arguments(self, tokens: Iterator[str]) -> list[_Words]:
        """Translate up to the closing bracket, and return each of the parts that commas separate."""
        arguments: list[list[_Words]] = [[]]
        for token in tokens:
            if token == ")":
                break
            parts = arguments[-1]
            if token == ",":
                arguments.append([])
            elif token == "-" and (not parts or parts[-1].text in _OPERATORS.values()):
                parts.append(_Words("−"))
            elif token == '""' and parts and parts[-1].text == _OPERATORS["&"]:
                parts.pop()  # this only makes a number text
            else:
                parts.append(self._token(token, tokens))
        return [
            parts[0] if len(parts) == 1 else _Words("".join(part.enclosed for part in parts).strip())
            for parts in arguments
        ]

    def _token(self, token: str, rest: Iterator[str]) -> _Words:
        if token in _OPERATORS:
            return _Words(_OPERATORS[token])
        if token == "(":
            return _Words(f"({self._arguments(rest)[0].text})")
        if token.endswith("("):
            return _call(token[:-1].removeprefix("_xlfn."), self._arguments(rest))
        if token.startswith(SHEET_MARK):
            return _Words(self._reference(token))
        return _Words(self.cells.name(token))

    def _reference(self, token: str) -> str:
        match = _REFERENCE.fullmatch(token)
        assert match
        prefix, letters, row, last_letters, _ = match.groups()
        sheet, column = self.cells.sheets[prefix], column_number(letters)
        if typed := self.cells.inputs.get((sheet.name, (int(row or 0), column))):
            is_parameter = (typed.table, typed.column) == ("parameters", "value")
            if is_parameter and token in self._read_by_all and token not in self.texts:
                return f"{self.cells.parameters[typed.row]['name']} on {sheet.name}"
            return f"{typed.column} on {sheet.name}"
        if row:
            table = self.cells.table_at(sheet, int(row))
        else:  # in the formula's own row; all sheets by stratum have a stratum in the same row
            table = self.home if sheet is self.home.sheet else self.cells.table_at(sheet, self.home.top)
        if table is None or column >= table.next:
            return "certain part by group" if sheet is self.home.sheet else f"a cell of {sheet.name}"
        is_whole_formula = token in self.texts
        header = table.header_of(column) if is_whole_formula else _as_operand(table.header_of(column))
        if last_letters and last_letters != letters:
            return f"[{table.header_of(column)}, and the next columns]"
        if last_letters and table is self.home:
            return f"each row's {header}"
        if row and not last_letters and table.rows > 1 and token in self._read_by_all:
            label = table.label_of(int(row))
            if label != self.header:
                return f"{header} ({label})"
        is_copy = header == self.header or is_whole_formula
        return f"{header} on {sheet.name}" if is_copy and sheet is not self.home.sheet else header


def _as_operand(name: str) -> str:
    return f"[{name}]" if _HAS_OPERATOR.search(name) else name


def _call(function: str, arguments: list[_Words]) -> _Words:
    texts = [argument.enclosed for argument in arguments]
    if function == PHRASE:
        return _Words(texts[0].strip('"').format(*texts[1:]), True)
    if function == "IFERROR":
        return _Words(f"{arguments[0].text}; {texts[1]} on an error", True)
    if function in _TEMPLATES:
        return _Words(_TEMPLATES[function].format(*texts), bool(texts[0]))
    if function in ("AND", "OR"):
        return _Words(f" {function.lower()} ".join(texts), True)
    if function == "CHOOSE":
        options = list(dict.fromkeys(arguments[1:]))
        if len(options) > _MOST_VARIANTS:
            options[2:] = [_Words(f"one of {len(options) - 2} more")]
        listed = options[0].text if len(options) == 1 else " or ".join(option.enclosed for option in options)
        return _Words(f"{listed}, by {texts[0]}", True)
    if function in ("SUMIF", "SUMIFS"):
        summed, *criteria = texts if function == "SUMIFS" else texts[::-2]
        groups = [text.removeprefix(LEVEL_NUMBER) for text in criteria[::2]]
        return _Words(f"sum of {summed} by {' and '.join(groups)}", True)
    if function == "ABS":
        return _Words(f"|{arguments[0].text}|")
    name = "sum" if function == "SUMPRODUCT" else _FUNCTION_NAMES.get(function, function.lower())
    if function == "SUMPRODUCT" and len(texts) > 1:
        return _Words(f"sum({' × '.join(texts)})")
    return _Words(f"{name}({arguments[0].text if len(texts) == 1 else '; '.join(texts)})")
