"""The values of the parameters: one for each row of parameters.csv, or for each cell of its data table."""

import re
from collections import defaultdict
from dataclasses import dataclass

from third.folder import fits
from third.imports import imported_table


@dataclass
class Value:
    parameter: str
    keys: dict
    cells: dict  # as on a row of parameters.csv
    table: str = ""  # for a cell of a data table: the name of the row that reads it

    @property
    def name(self):
        return row_name(self.parameter, self.keys)


def row_name(parameter, keys):
    return f"{parameter} ({', '.join(keys.values())})" if keys else parameter


def read_values(folder):
    """Return the values of each parameter, by its name."""
    values = {}
    for row in folder.tables["parameters"]:
        table = re.fullmatch(r"table\((\w+)(?:, (\w+))?\)", row["value"])
        if table:
            found = _table_values(folder, row, *table.groups())
        else:
            found = [Value(row["name"], folder.keys(row), row)]
        values.setdefault(row["name"], []).extend(found)
    return values


def most_specific(values, levels):
    fitting = [value for value in values if fits(value.keys, levels)]
    return max(fitting, key=lambda value: len(value.keys))


def _table_values(folder, row, name, column):
    rows = imported_table(folder, name) if name in folder.settings["imports"] else folder.tables[name]
    columns = {column: {}} if column else _columns_of_values(folder, list(rows[0]))
    own_keys = folder.keys(row)
    for table_row in rows:
        for header, header_keys in columns.items():
            table_keys = folder.keys(table_row) | header_keys
            if not fits(own_keys, own_keys | table_keys):
                continue  # the parameter's row selects another part of the table
            cells = defaultdict(str, value=table_row[header], distribution=row["distribution"])
            for bound in ("lower", "upper"):
                cells[bound] = table_row.get(f"{header} {bound}") or table_row.get(bound, "")
            keys = folder.keys(own_keys | table_keys)
            yield Value(row["name"], keys, cells, row_name(row["name"], own_keys))


def _columns_of_values(folder, headers):
    """Return the columns that `table(name)` reads, each with the key that its header stands for."""
    for name, levels in folder.levels.items():
        if set(levels) <= set(headers):
            return {level: {name: level} for level in levels}
    [header] = [h for h in headers if h not in folder.levels and not h.endswith(("lower", "upper"))]
    return {header: {}}
