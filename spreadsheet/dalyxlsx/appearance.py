"""How a sheet shows its cells: their number formats, and which rows and columns are out of sight."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from dalyxlsx.elements import Element
from dalyxlsx.number_formats import COMPARISONS, GENERAL
from dalyxlsx.package import Package
from dalyxlsx.references import LAST_COLUMN, Area, Position, Token, position

_LEAST_HEIGHT = 4.0  # in points: nothing can be read in a lower row
_LEAST_WIDTH = 1.5  # in characters
# A file gives these formats by their number alone. Currencies and dates vary with the country.
_BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    **dict.fromkeys((5, 6, 42), "$#,##0;($#,##0)"),
    **dict.fromkeys((7, 8, 44), "$#,##0.00;($#,##0.00)"),
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(45, 48)), "h:mm:ss"),
    **dict.fromkeys((37, 38, 41), "#,##0;(#,##0)"),
    **dict.fromkeys((39, 40, 43), "#,##0.00;(#,##0.00)"),
    48: "##0.0E+0",
    49: "@",
}
_OPERATORS = {
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "equal": "=",
    "notEqual": "<>",
    "greaterThanOrEqual": ">=",
    "greaterThan": ">",
}


@dataclass
class ConditionalFormat:
    """A rule that gives cells another number format."""

    areas: list[Area]
    code: str
    operator: str  # empty unless the rule compares the cell's own value
    operands: list[str]

    def applies_to(self, value: float | str) -> bool | None:
        """Return whether the rule holds for a cell's value, or None if it would have to be calculated."""
        try:
            limits = [float(operand) for operand in self.operands]
        except ValueError:
            return None
        if isinstance(value, str) or not limits:
            return None
        if self.operator in ("between", "notBetween"):
            return (min(limits) <= value <= max(limits)) == (self.operator == "between")
        if self.operator in _OPERATORS:
            return COMPARISONS[_OPERATORS[self.operator]](value, limits[0])
        return None


@dataclass
class SheetAppearance:
    formats: dict[Position, str] = field(default_factory=dict)  # of the cells that are not General
    conditional_formats: list[ConditionalFormat] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)  # filtered, collapsed and flattened ones too
    hidden_columns: set[int] = field(default_factory=set)


class Appearance:
    """Reads the appearance of a workbook's sheets, each when it is first asked for."""

    def __init__(self, package: Package) -> None:
        self.package = package
        self._sheets: dict[str, SheetAppearance] = {}

    @cached_property
    def hidden_sheets(self) -> set[str]:
        sheets = self.package.xml(self.package.main).iterfind("{*}sheets/{*}sheet")
        return {sheet.get("name", "") for sheet in sheets if sheet.get("state", "visible") != "visible"}

    def of(self, sheet: str) -> SheetAppearance:
        if sheet not in self._sheets:
            with self.package.guard():
                root = self.package.xml(self.package.sheets[sheet])
                found = SheetAppearance(
                    conditional_formats=list(self._conditional_formats(root, sheet)),
                    hidden_columns=_hidden_columns(root),
                )
                self._read_rows(root, found)
            self._sheets[sheet] = found
        return self._sheets[sheet]

    def _in_styles(self, path: str) -> list[Element]:
        parts = self.package.related(self.package.main, "styles")
        return [element for part in parts for element in self.package.xml(part).iterfind(path)]

    @cached_property
    def _cell_formats(self) -> dict[str, str]:
        """The format of each style that has one, by the style's index as cells give it."""
        codes = _BUILT_IN | {
            int(custom.attrib["numFmtId"]): custom.get("formatCode", GENERAL)
            for custom in self._in_styles("{*}numFmts/{*}numFmt")
        }
        styles = self._in_styles("{*}cellXfs/{*}xf")
        by_style = (codes.get(int(style.get("numFmtId", "0")), GENERAL) for style in styles)
        return {str(index): code for index, code in enumerate(by_style) if code != GENERAL}

    @cached_property
    def _rule_styles(self) -> dict[str, Element]:
        return {str(index): style for index, style in enumerate(self._in_styles("{*}dxfs/{*}dxf"))}

    def _read_rows(self, root: Element, found: SheetAppearance) -> None:
        row = 0
        for row_element in root.iterfind("{*}sheetData/{*}row"):
            # A row or cell that has no address follows the one before it.
            row = int(row_element.get("r") or row + 1)
            if _is_hidden(row_element, "ht", _LEAST_HEIGHT):
                found.hidden_rows.add(row)
            column = 0
            for cell in row_element.iterfind("{*}c"):
                column = position(cell.get("r", ""))[1] or column + 1
                if code := self._cell_formats.get(cell.get("s", "0")):
                    found.formats[row, column] = code

    def _conditional_formats(self, root: Element, sheet: str) -> Iterator[ConditionalFormat]:
        # Rules that read other sheets stand in an extension, which holds their ranges and styles as elements.
        for group in root.iterfind(".//{*}conditionalFormatting"):
            ranges = group.get("sqref") or group.findtext("{*}sqref") or ""
            areas = [Token("area", text).area(sheet) for text in ranges.split()]
            for rule in group.iterfind("{*}cfRule"):
                style = self._rule_styles.get(rule.get("dxfId", ""), rule)
                number_format = style.find(".//{*}numFmt")
                if number_format is None:
                    continue
                built_in = _BUILT_IN.get(int(number_format.get("numFmtId", "0")), GENERAL)
                code = number_format.get("formatCode") or built_in
                if code != GENERAL:
                    operator = rule.get("operator", "") if rule.get("type") == "cellIs" else ""
                    operands = [part.text or "" for part in rule.iterchildren("{*}formula", "{*}f")]
                    yield ConditionalFormat(areas, code, operator, operands)


def _is_hidden(element: Element, size: str, least: float) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size, least)) < least


def _hidden_columns(root: Element) -> set[int]:
    hidden: set[int] = set()
    for columns in root.iterfind("{*}cols/{*}col"):
        if _is_hidden(columns, "width", _LEAST_WIDTH):
            first, last = int(columns.attrib["min"]), int(columns.attrib["max"])
            hidden.update(range(max(first, 1), min(last, LAST_COLUMN) + 1))
    return hidden
