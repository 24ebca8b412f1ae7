"""Which rows and columns of the input tables a workbook shows, and which of them it watches."""

from dalymodel.definition.model import Model
from dalymodel.definition.settings import DROP_DOWNS, PROSE
from dalymodel.definition.tables import Table

_RARE = ("dirichlet_group", "dirichlet_size", "per")  # columns that a sheet has only if they are used


def shown_rows(table: Table) -> list[int]:
    """The rows of an input sheet. Drop-downs stand on Summary instead."""
    return [
        i for i, row in enumerate(table.rows) if table.name != "model" or row["setting"] not in DROP_DOWNS
    ]


def shown_columns(table: Table) -> list[str]:
    used = {column for row in table.rows for column in row.cells}
    return [column for column in table.schema.columns if column in used or column not in _RARE]


def structural_cells(model: Model) -> list[tuple[str, int, list[str]]]:
    """For each row of each table, the columns whose text the formulas were written for."""
    found = []
    for name, table in model.source.tables.items():
        structural = [column for column in shown_columns(table) if table.schema.is_structural(column)]
        for index in shown_rows(table):
            row = table.rows[index]
            prose = name == "model" and row["setting"] in PROSE
            fixed = [c for c in structural if not table.is_live(row, c) and not (prose and c == "value")]
            found += [(name, index, fixed)] if fixed else []
    return found


def filled_cells(table: Table) -> int:
    """In the counted columns, headers included."""
    rows = [table.rows[index] for index in shown_rows(table)]
    return sum(1 + sum(bool(row[column]) for row in rows) for column in counted_columns(table))


def counted_columns(table: Table) -> list[str]:
    """Columns in which a new row cannot but add a cell. The first is left out: people put remarks there."""
    if table.name == "tree":
        return ["share", "count"]
    return (
        ["value"] if table.name == "model" else list(table.schema.required[-1:] or table.schema.numeric[:20])
    )
