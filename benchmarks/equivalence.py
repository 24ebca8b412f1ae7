"""Proves that a changed formula cannot change a value, without trying any inputs.

Both formulas are expanded down to the input cells, with the workbook's constants folded in. If the two
expansions are the same, they are one function of the inputs.
"""

import operator
from functools import cache

import formualizer

from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.dependencies import References

OPERATORS = {"=": operator.eq, "*": operator.mul, "+": operator.add, "-": operator.sub}


class Expander:
    def __init__(self, book):
        self.package, self.blocks = book.package, Blocks(book)
        self.references = References(book.package.sheets, book.package.names)
        self.known = {}
        self.cell = cache(self._cell)

    def same(self, sheet, first, second):
        return self.formula(first, sheet) == self.formula(second, sheet)

    def formula(self, text, sheet):
        return self._node(formualizer.parse(f"={text}").to_dict(), sheet)

    def _term(self, *parts):
        """A constant is a float or a bool. Anything else is a short name, equal for equal parts."""
        return self.known.setdefault(parts, f"term {len(self.known)}")

    def _cell(self, sheet, at):
        cells, found = self.package.cells(sheet), self.blocks.at((sheet, at))
        if cells.formula(*at):
            return self.formula(cells.formula(*at), sheet)
        is_constant = found and found[0].key != "draws/driver" and isinstance(cells.value(*at), float)
        return cells.value(*at) if is_constant else self._term(sheet, at)

    def _node(self, node, sheet):
        if node["node_type"] == "Literal":
            return self._term("text", node["value"]) if isinstance(node["value"], str) else node["value"]
        if node["node_type"] == "Reference":
            [area] = self.references.areas(node["reference"], sheet)
            cells = [self.cell(area.sheet, (row, column)) for row in area.rows for column in area.columns]
            return cells[0] if area.size == 1 else self._term("range", *cells)
        name = node.get("name") or node["operator"]
        parts = node.get("args", [node[side] for side in ("left", "right", "operand") if side in node])
        return self._folded(name, [self._node(part, sheet) for part in parts])

    def _folded(self, name, parts):
        constant = [not isinstance(part, str) for part in parts]
        if name in OPERATORS and constant == [True, True]:
            return OPERATORS[name](*parts)
        if name == "IF" and constant[0]:
            return parts[1] if parts[0] else parts[2]
        if name == "CHOOSE" and constant[0] and 1 <= parts[0] < len(parts):
            return parts[int(parts[0])]
        if name == "/" and parts[1] == 1:
            return self._term("*", *parts)
        if name == "*" and 0 in parts:
            return 0.0
        return self._term(name, *parts)
