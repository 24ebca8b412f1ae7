"""How a sheet shows its cells: their number formats, and which rows and columns are out of sight."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from dalyxlsx.addresses import areas_of, formulas_in
from dalyxlsx.cells import cells_of, rows_of
from dalyxlsx.elements import Element, is_on
from dalyxlsx.number_formats import BUILT_IN, COMPARISONS, GENERAL
from dalyxlsx.package import Package
from dalyxlsx.references import LAST_COLUMN, Area, Position

_LEAST_HEIGHT = 4.0  # in points: nothing can be read in a lower row
_LEAST_WIDTH = 1.5  # in characters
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

    @cached_property
    def _cell_formats(self) -> dict[str, str]:
        """The format of each style that has one, by the style's index as cells give it."""
        codes = {
            style: BUILT_IN.get(format_id, GENERAL) if code is None else code
            for style, (format_id, code) in self.package.style_formats.items()
        }
        return {style: code for style, code in codes.items() if code != GENERAL}

    @cached_property
    def _rule_styles(self) -> dict[str, Element]:
        roots = self.package.related_trees(self.package.main, "styles")
        styles = (style for root in roots for style in root.iterfind("{*}dxfs/{*}dxf"))
        return {str(index): style for index, style in enumerate(styles)}

    def _read_rows(self, root: Element, found: SheetAppearance) -> None:
        for number, row in rows_of(root):
            if _is_hidden(row, "ht", _LEAST_HEIGHT):
                found.hidden_rows.add(number)
            for column, cell in cells_of(row):
                if code := self._cell_formats.get(cell.get("s", "0")):
                    found.formats[number, column] = code

    def _conditional_formats(self, root: Element, sheet: str) -> Iterator[ConditionalFormat]:
        # Rules that read other sheets stand in an extension, which holds their styles as elements.
        for group in root.iterfind(".//{*}conditionalFormatting"):
            areas = areas_of(group, sheet)
            for rule in group.iterfind("{*}cfRule"):
                style = self._rule_styles.get(rule.get("dxfId", ""), rule)
                number_format = style.find(".//{*}numFmt")
                if number_format is None:
                    continue
                built_in = BUILT_IN.get(int(number_format.get("numFmtId", "0")), GENERAL)
                code = number_format.get("formatCode") or built_in
                if code != GENERAL:
                    operator = rule.get("operator", "") if rule.get("type") == "cellIs" else ""
                    operands = [formula.text or "" for formula in formulas_in(rule)]
                    yield ConditionalFormat(areas, code, operator, operands)


def _is_hidden(element: Element, size: str, least: float) -> bool:
    return is_on(element.get("hidden")) or float(element.get(size, least)) < least


def _hidden_columns(root: Element) -> set[int]:
    hidden: set[int] = set()
    for columns in root.iterfind("{*}cols/{*}col"):
        if _is_hidden(columns, "width", _LEAST_WIDTH):
            first, last = int(columns.attrib["min"]), int(columns.attrib["max"])
            hidden.update(range(max(first, 1), min(last, LAST_COLUMN) + 1))
    return hidden
