"""What Excel would refuse or read differently, though other engines forgive it.

The rules follow Microsoft's "Excel specifications and limits", "Names in formulas" and "Implicit
intersection operator: @", and XlsxWriter's list of the functions that need a prefix.
"""

import re
from collections.abc import Iterator
from typing import Any

import formualizer

from dalycheck.dependencies import References
from dalycheck.findings import Finding
from dalymodel.xlsx.package import Package
from dalymodel.xlsx.references import LAST_COLUMN, LAST_ROW, Area, position, tokens

PREFIXED = frozenset(
    [
        "BETA.INV",
        "GAMMA.INV",
        "LOGNORM.INV",
        "NORM.INV",
        "NORM.S.DIST",
        "NORM.S.INV",
        "PERCENTILE.INC",
        "STDEV.S",
        "VAR.S",
    ]
)
# The positions of the arguments that take a whole range; None for all of them.
_RANGES: dict[str, tuple[int, ...] | None] = {
    **dict.fromkeys(
        [
            "AND",
            "AVERAGE",
            "CORREL",
            "COUNT",
            "COUNTA",
            "INTERCEPT",
            "MAX",
            "MEDIAN",
            "MIN",
            "OR",
            "PRODUCT",
            "RSQ",
            "SLOPE",
            "STDEV",
        ]
    ),
    **dict.fromkeys(["STDEV.S", "SUM", "SUMPRODUCT", "SUMSQ", "VAR", "VAR.S", "ROWS", "COLUMNS"]),
    **dict.fromkeys(["COUNTIF", "INDEX", "LARGE", "PERCENTILE", "PERCENTILE.INC", "SMALL"], (0,)),
    **dict.fromkeys(["HLOOKUP", "MATCH", "RANK", "VLOOKUP"], (1,)),
    "LOOKUP": (1, 2),
    "SUMIF": (0, 2),
    "SUMIFS": (0, *range(1, 255, 2)),
    "COUNTIFS": tuple(range(0, 255, 2)),
}
_SCALAR = (
    "ABS BETAINV CHOOSE CONCATENATE EXACT EXP FALSE GAMMAINV IF IFERROR INT ISBLANK ISERROR "
    "ISNUMBER LEFT LEN LN LOG LOG10 LOGINV LOWER MOD N NA NORMINV NORMSDIST NORMSINV NOT PI "
    "POWER ROUND ROUNDDOWN ROUNDUP SIGN SIN SQRT TANH TRIM TRUE UPPER"
)
# In Excel 2016, LibreOffice and Google Sheets alike.
PORTABLE = PREFIXED | set(_RANGES) | set(_SCALAR.split())
UNSTEADY = frozenset(
    ["INDIRECT", "NOW", "OFFSET", "RAND", "RANDARRAY", "RANDBETWEEN", "TABLE", "TODAY", "WEBSERVICE"]
)
_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
_NEVER_LIFTED = ("CHOOSE", "IF", "IFERROR", "INDEX")  # not even inside SUMPRODUCT
_LONGEST_FORMULA, _LONGEST_TEXT, _DEEPEST, _MOST_ARGUMENTS = 8192, 255, 64, 255


def bare(function: str) -> str:
    return function.upper().replace("_XLFN.", "").replace("_XLWS.", "")


def unrepeatable(formula: str) -> str | None:
    """Why no check can vouch for a formula's result, if that is so."""
    for token in tokens(formula):
        if token.kind == "function" and bare(token.text) in UNSTEADY:
            return f"uses {bare(token.text)}, whose result cannot be reproduced or traced"
        if "[" in token.sheet:
            return "links to another file, which is never opened"
        if token.kind == "table":
            return "uses a table reference, which cannot be recalculated here"
    return None


def problem(formula: str, sheet: str, references: References, is_array: bool) -> str | None:
    """The first thing that Excel would not take as the other engines do."""
    if len(formula.replace("_xlfn.", "")) > _LONGEST_FORMULA:
        return f"has {len(formula):,} characters, and Excel allows {_LONGEST_FORMULA:,}"
    for token in tokens(formula):
        if token.kind == "text" and len(token.text[1:-1].replace('""', '"')) > _LONGEST_TEXT:
            return f"has a text of over {_LONGEST_TEXT} characters, which Excel refuses"
        if token.kind == "function":
            name, prefixes = bare(token.text), token.text.lower().count("_xlfn.")
            if name not in PORTABLE:
                return (
                    f"uses {name}, which is not among the functions known to work alike in all spreadsheets"
                )
            if prefixes != (name in PREFIXED):
                return f"has {name} with {prefixes} _xlfn. prefix(es) in the file, so Excel shows #NAME?"
    try:
        tree = formualizer.parse(f"={formula}").to_dict()
    except (formualizer.ParserError, formualizer.TokenizerError):
        return "cannot be parsed"
    return next(_Shape(sheet, references, is_array).problems(tree, is_array, is_array, 0), None)


class _Shape:
    def __init__(self, sheet: str, references: References, is_array: bool) -> None:
        self.sheet, self.references, self.is_array = sheet, references, is_array

    def _paired(self, function: str, arguments: list[dict[str, Any]]) -> list[Area]:
        """The ranges that a function walks through in step."""
        if function == "INDEX" and len(arguments) == 2 and bare(arguments[1].get("name", "")) == "MATCH":
            arguments = [arguments[0], *arguments[1]["args"][1:2]]
        elif function not in ("COUNTIFS", "SUMIF", "SUMIFS"):
            return []
        texts = (argument.get("reference", "") for argument in arguments)
        return [
            area for text in texts for area in self.references.areas(text, self.sheet) if len(area.rows) > 1
        ]

    def problems(self, node: dict[str, Any], takes_range: bool, arrays: bool, depth: int) -> Iterator[str]:
        if node["node_type"] == "Reference":
            whole = any(area.size > 1 for area in self.references.areas(node["reference"], self.sheet))
            if whole and not takes_range:
                yield f"has the range {node['reference']} where Excel expects one value, so Excel inserts @"
        elif node["node_type"] == "Function":
            name = bare(node["name"])
            if depth >= _DEEPEST or len(node["args"]) > _MOST_ARGUMENTS:
                yield f"passes Excel's limits of {_DEEPEST} nested functions or {_MOST_ARGUMENTS} arguments"
            if len({len(area.rows) for area in self._paired(name, node["args"])}) > 1:
                yield f"pairs ranges of different lengths in {name}, which Excel refuses or silently resizes"
            if name == "SUMPRODUCT" and any(
                argument.get("operator") in _COMPARISONS for argument in node["args"]
            ):
                yield "gives SUMPRODUCT a bare comparison, whose TRUE Excel counts as 0"
            lifted = name == "SUMPRODUCT" or (arrays and (name not in _NEVER_LIFTED or self.is_array))
            for index, argument in enumerate(node["args"]):
                ranges = _RANGES.get(name, ())
                yield from self.problems(
                    argument, lifted or ranges is None or index in ranges, lifted, depth + 1
                )
        else:
            for side in ("left", "right", "operand", "expr"):
                if side in node:
                    yield from self.problems(node[side], arrays, arrays, depth)


def _is_legal(name: str) -> bool:
    row, column = position(name) if re.fullmatch("[A-Za-z]{1,3}[0-9]{1,7}", name) else (0, 0)
    like_cell = (0 < row <= LAST_ROW and column <= LAST_COLUMN) or re.fullmatch(
        "(?i)(r[0-9]*)?(c[0-9]*)?", name
    )
    return len(name) <= 255 and not like_cell and re.fullmatch(r"(?:[^\W\d]|\\)[\w.\\?]*", name) is not None


def workbook_findings(package: Package) -> Iterator[Finding]:
    def finding(message: str, sheet: str = "") -> Finding:
        return Finding("error", "excel-compatibility", sheet, "", message)

    seen = set()
    for scope, name in package.names:
        if not _is_legal(name) or (scope, name.casefold()) in seen:
            yield finding(
                f"The name '{name}' is illegal in Excel, or differs from another only in case. Rename it.",
                scope,
            )
        seen.add((scope, name.casefold()))
    for sheet in package.sheets:
        if len(sheet) > 31 or re.search(r"[\[\]:*?/\\]|^'|'$", sheet):
            yield finding(f"Excel does not allow a sheet named '{sheet}'. Rename it.", sheet)
    if package.options.get("fullPrecision") in ("0", "false"):
        yield finding(
            "'Set precision as displayed' is on, so Excel rounds every "
            "step. Turn it off in Options, Advanced."
        )
    if package.options.get("calcMode") == "manual":
        message = (
            "Calculation is set to manual, so results do not follow edits. Set Formulas, Calculation "
            "Options to Automatic."
        )
        yield Finding("warning", "excel-compatibility", "", "", message)
