"""The input sheets: the model's tables under their own headers, with the numbers as built beside them."""

import textwrap
from collections.abc import Collection
from typing import Any

from dalybook._writer.context import Context
from dalybook._writer.layout import HEADER_ROW, Sheet
from dalymodel import contents
from dalymodel.files.tidy import AS_BUILT
from dalymodel.model import Cell
from dalymodel.tables import SCHEMAS, WORDS, Row, Source, Table, is_number
from dalymodel.xlsx.references import Area, address

SPARE_ROWS = 500  # below a table, in which the workbook notices a new row
_HOW = (
    "Type over the shaded numbers: results follow at once. For any "
    "other change, run dalybook update on this file."
)
_REBUILD = "After a change here, run dalybook update on this file."
_WIDEST = {"source": 70, "notes": 40, "value": 26}


def add(context: Context, supplied: Source, taken: Collection[str]) -> None:
    tables = context.model.source.tables
    sheets = {
        name: context.book.sheet(
            tables[name].schema.sheet, tables[name].schema.about, "input", () if name in SCHEMAS else taken
        )
        for name in [
            *(name for name in SCHEMAS if name in tables),
            *(name for name in tables if name not in SCHEMAS),
        ]
    }
    for name in sorted(sheets, key=lambda name: name != "model"):  # the others' drop-downs point at Model
        _write(context, sheets[name], tables[name], supplied.tables.get(name))
        _fit_rows(sheets[name])


def _headers(table: Table, rows: list[Row]) -> list[str]:
    used = dict.fromkeys(column for row in rows for column in row.cells)
    own = [column for column in (*table.columns, *used) if column not in table.schema.columns]
    headers = list(dict.fromkeys([*contents.shown_columns(table), *own]))
    beside = [c for c in table.schema.numeric if any(table.is_live(row, c) for row in rows)]
    for column in beside:
        headers.insert(headers.index(column) + 1 if column == "value" else len(headers), column + AS_BUILT)
    return headers


def _write(context: Context, sheet: Sheet, table: Table, supplied: Table | None) -> None:
    shown = contents.shown_rows(table)
    headers = _headers(table, [table.rows[index] for index in shown])
    before = supplied.by_identity() if supplied else {}
    last = HEADER_ROW + len(shown)
    sheet.freeze = HEADER_ROW + 1, 2
    context.book.define(
        f"table/{table.name}",
        Area(sheet.name, HEADER_ROW, 1, last + SPARE_ROWS, len(headers)),
        "input",
        "",
        [],
    )
    rules: dict[tuple[float | None, float | None], list[Area]] = {}
    for number, index in enumerate(shown, HEADER_ROW + 1):
        row = table.rows[index]
        built = before.get(table.identity(row), row)
        for position, header in enumerate(headers, 1):
            column = header.removesuffix(AS_BUILT)
            if header != column:
                text = built[column] if table.is_live(row, column) else ""
                sheet.write(number, position, float(text) if is_number(text) else text or None, "as built")
                continue
            context.inputs[Cell(table.name, index, column)] = sheet.name, (number, position)
            if table.is_live(row, column):
                sheet.write(number, position, float(row[column]), "input")
                _extend(
                    rules.setdefault(_range(row, column), []),
                    Area(sheet.name, number, position, number, position),
                )
            else:
                style = "expression" if column in table.schema.numeric else "entry"
                sheet.write(number, position, row[column] or None, style)
    sheet.write(3, 1, _HOW if rules else _REBUILD, "note")
    for (low, high), areas in rules.items():
        sheet.validations.append((areas, _number_rule(low, high)))
    for position, header in enumerate(headers, 1):
        _finish_column(context, sheet, table, headers, position, last)
        longest = max((len(row[header.removesuffix(AS_BUILT)]) for row in table.rows), default=0)
        widest = 12 if header.endswith(AS_BUILT) else 34
        widest = _WIDEST.get("source" if table.name == "model" else header, widest)
        sheet.widths[position] = max(9, min(widest, longest + 2), min(len(header), 14) + 2)


def _fit_rows(sheet: Sheet) -> None:
    for (row, column), (value, style) in sheet.cells.items():
        if style in ("entry", "expression") and len(str(value)) > (width := int(sheet.widths[column]) - 2):
            sheet.heights[row] = max(
                sheet.heights.get(row, 0), min(400, 13 * len(textwrap.wrap(str(value), width)) + 2)
            )


def _finish_column(
    context: Context, sheet: Sheet, table: Table, headers: list[str], position: int, last: int
) -> None:
    header, first = headers[position - 1], HEADER_ROW + 1
    numeric = header.removesuffix(AS_BUILT) in table.schema.numeric
    sheet.write(HEADER_ROW, position, header, "header" if numeric else "header indented")
    below = Area(sheet.name, first, position, last + SPARE_ROWS, position)
    if header in table.key_columns:
        sheet.validations.append(([below], _list_rule(f"={_levels(context, header)}")))
    elif header in WORDS and header in table.schema.columns:
        sheet.validations.append(([below], _list_rule(list(WORDS[header]))))
    if not numeric:
        sheet.text_columns.append(position)
    elif header + AS_BUILT in headers:
        now, built = address(first, position), address(first, headers.index(header + AS_BUILT) + 1)
        sheet.highlights.append(
            (below._replace(bottom=last), f"=AND(ISNUMBER({now}),{now}<>{built})", "edited")
        )


def _extend(areas: list[Area], cell: Area) -> None:
    """Joins a cell to the run of cells just above it, to keep the list of ranges short."""
    for index in range(len(areas) - 1, max(-1, len(areas) - 60), -1):
        if areas[index].left == cell.left and areas[index].bottom == cell.top - 1:
            areas[index] = areas[index]._replace(bottom=cell.top)
            return
    areas.append(cell)


def _range(row: Row, column: str) -> tuple[float | None, float | None]:
    number = float(row[column])
    by_unit = column in ("value", "lower", "upper") and row["unit"] in ("share", "weight")
    if (by_unit or column in ("share", "weight", "prevalence", "floor")) and 0 <= number <= 1:
        return 0, 1
    has_unit = row["unit"] in ("people", "days", "weeks", "months", "years")
    counts = has_unit or column in ("sd", "count", "years", "delay")
    return (0 if counts and number >= 0 else None), None


def _number_rule(low: float | None, high: float | None) -> dict[str, Any]:
    wanted = (
        "a number from 0 to 1, such as 0.25 or 25%" if high else "a number" if low is None else "0 or more"
    )
    return {
        "validate": "decimal",
        "criteria": "between",
        "minimum": -1e300 if low is None else low,
        "maximum": high or 1e300,
        "ignore_blank": False,
        "error_type": "warning",
        "error_title": "Check this input",
        "error_message": f"This should be {wanted}. An expression works only after dalybook update.",
    }


def _list_rule(source: str | list[str]) -> dict[str, Any]:
    return {
        "validate": "list",
        "source": source,
        "error_type": "warning",
        "error_message": "This is not in the list.",
    }


def _levels(context: Context, key: str) -> Area:
    rows = enumerate(context.model.source.rows("model"))
    own = [i for i, row in rows if row["setting"] in ("dimension", "choice") and row["name"] == key]
    (sheet, first), (_, last) = (context.inputs[Cell("model", index, "value")] for index in (own[0], own[-1]))
    return Area(sheet, *first, *last)
