"""Moves the user's Excel tables and pivot tables on our sheets, and has pivot tables refreshed."""

import itertools
from collections.abc import Callable, Collection

from dalybase.errors import InputError
from dalybook._updating.mapping.cell_map import overlap
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.mapping.sheet_map import SheetMap
from dalymodel.reading.grid import as_text
from dalyxlsx.cells import Cells, unescape
from dalyxlsx.elements import Element, add_child, remove
from dalyxlsx.package import Package
from dalyxlsx.parts import Parts
from dalyxlsx.references import Area, area_of, parse_area, range_text, sheet_prefix


def standing_areas(package: Package, sheet: str) -> list[Area]:
    """Return the cells that each Excel table and pivot table on a sheet takes up."""
    with package.guard():
        part = package.sheets[sheet]
        areas = [area_of(package.xml(table).attrib["ref"], sheet) for table in package.related(part, "table")]
        for pivot in package.related(part, "pivotTable"):
            areas += [_pivot_area(location, sheet) for location in package.xml(pivot).iterfind("{*}location")]
    return areas


def array_areas(package: Package, sheet: str) -> list[Area]:
    """Return the cells that each array formula and data table on a sheet fills."""
    cells = package.cells(sheet)
    areas = [area_of(ref, sheet) for ref in cells.arrays.values()]
    patterns = set().union(*(by_row.values() for by_row in cells.patterns.values()))
    has_data_table = any(pattern.startswith("TABLE(") for pattern in patterns)
    if has_data_table:
        formulas = package.xml(package.sheets[sheet]).iterfind(".//{*}f[@t='dataTable']")
        areas += [area_of(formula.attrib["ref"], sheet) for formula in formulas]
    return areas


def _pivot_area(location: Element, sheet: str) -> Area:
    """Return a pivot table's cells with its filters, which stand above it after a blank row."""
    area = area_of(location.attrib["ref"], sheet)
    filters = int(location.get("rowPageCount", "0"))
    return area._replace(top=max(1, area.top - filters - 1)) if filters else area


def move_tables(
    parts: Parts, sheet_part: str, sheet_map: SheetMap, moves: Moves, cells: Callable[[str], Cells]
) -> None:
    """Move the tables and pivot tables on one of our sheets, whose new cells `cells` returns by its name."""
    for part in parts.related(sheet_part, "pivotTable"):
        for location in parts.tree(part).iterfind("{*}location"):
            old = _pivot_area(location, sheet_map.name)
            if old not in sheet_map.moved_whole:
                raise _refusal(moves, f"your pivot table at {old} lies over dalybook's cells")
            new = sheet_map.moved_whole[old]
            filter_rows = area_of(location.attrib["ref"]).top - old.top
            location.set("ref", range_text(new._replace(top=new.top + filter_rows)))
    tables = [parts.tree(part) for part in parts.related(sheet_part, "table")]
    for table in tables:
        _move_table(table, sheet_map, moves, cells)
    for first, second in itertools.combinations(tables, 2):
        if overlap(area_of(first.attrib["ref"]), area_of(second.attrib["ref"])):
            names = f"{first.get('displayName')} would run into {second.get('displayName')}"
            raise _refusal(moves, f"your Excel table {names}")


def _refusal(moves: Moves, cause: str) -> InputError:
    advice = "Move it to a sheet of your own or convert it to a range, and run the update again."
    return InputError(moves.cell_map.book.file, f"{cause}. {advice}")


def _move_table(table: Element, sheet_map: SheetMap, moves: Moves, cells: Callable[[str], Cells]) -> None:
    old = area_of(table.attrib["ref"], sheet_map.name)
    name = table.get("displayName", "")
    new = sheet_map.moved_whole.get(old)
    if new is None:  # it lies over one of our tables
        if table.get("totalsRowCount", "0") != "0":
            old = old._replace(bottom=old.bottom - 1)
            del table.attrib["totalsRowCount"]
            moves.attention.add(f"Your Excel table {name}", "no longer has its row of totals")
        new = sheet_map.area(old)
        if new is None:
            raise _refusal(moves, f"your Excel table {name} lies over cells that the new model does not have")
        has_headers = table.get("headerRowCount") != "0"
        headers = [
            as_text(cells(sheet_map.name).value(new.top, column)) if has_headers else f"Column{column}"
            for column in new.columns
        ]
        if not all(headers) or len({header.casefold() for header in headers}) < len(headers):
            raise _refusal(moves, f"your Excel table {name} would have a blank header, or the same one twice")
        if has_headers or len(new.columns) != len(old.columns):
            for lost in _set_columns(table, headers):
                moves.attention.add(
                    f"Your Excel table {name}",
                    f"no longer has the column {lost}: check the formulas that used it",
                )
    if table.attrib["ref"] == range_text(new):
        return
    table.set("ref", range_text(new))
    filtered = new._replace(bottom=new.bottom - int(table.get("totalsRowCount", "0")))
    for auto_filter in table.iterfind("{*}autoFilter"):
        auto_filter.set("ref", range_text(filtered))
        move_filters(auto_filter, old, new, sheet_map)
    for last_sort in list(table.iter("{*}sortState")):
        remove(last_sort)


def move_filters(auto_filter: Element, old: Area, new: Area, sheet_map: SheetMap) -> None:
    """Keep each condition of a filter on its column. They count the columns from the filter's first."""
    for condition in auto_filter.findall("{*}filterColumn"):
        at = sheet_map.cell((old.top, old.left + int(condition.attrib["colId"])))
        if at and at[1] in new.columns:
            condition.set("colId", str(at[1] - new.left))
        else:
            remove(condition)


def _set_columns(table: Element, headers: list[str]) -> list[str]:
    """Give a table these columns, as Excel wants them to match its cells. Return the names that it lost."""
    [columns] = table.iterfind("{*}tableColumns")
    by_name = {unescape(column.attrib["name"]): column for column in columns}
    if list(by_name) == headers:
        return []
    last_id = max(int(column.attrib["id"]) for column in columns)
    columns[:] = []
    for new_id, header in enumerate(headers, last_id + 1):
        if header in by_name:
            columns.append(by_name.pop(header))
        else:
            add_child(columns, "tableColumn", {"id": str(new_id), "name": header.replace("\n", "_x000a_")})
    columns.set("count", str(len(headers)))
    return list(by_name)


def refresh_pivots(parts: Parts, moves: Moves, changing: Collection[str]) -> None:
    """Repoint each pivot table's source, and have it refreshed if that is on one of the `changing` sheets."""
    package = moves.cell_map.book.package
    refreshed = set()
    for part in parts.related(package.main, "pivotCacheDefinition"):
        cache = parts.tree(part)
        for source in cache.iter("{*}worksheetSource", "{*}rangeSet"):
            is_in_other_file = any(str(attribute).endswith("}id") for attribute in source.attrib)
            sheet = source_sheet(package, source)
            if not is_in_other_file and (sheet is None or sheet in changing):
                _repoint_source(source, moves)
                cache.set("refreshOnLoad", "1")
                refreshed.add(part)
    for sheet, sheet_part in package.sheets.items():
        for pivot in parts.related(sheet_part, "pivotTable"):
            if refreshed.intersection(parts.related(pivot, "pivotCacheDefinition")):
                warning = (
                    "shows its old numbers until Excel refreshes it, which it does once editing is enabled"
                )
                moves.attention.add("Your pivot table on", warning, sheet)


def source_sheet(package: Package, source: Element) -> str | None:
    """Return the sheet that a pivot table reads, or None if that cannot be told."""
    name = source.get("name", "").casefold()
    if not name:
        return source.get("sheet")
    for (_, defined), formula in package.names.items():
        if defined.casefold() == name and (area := parse_area(formula)):
            return area.sheet
    return table_sheets(package).get(name)


def table_sheets(package: Package) -> dict[str, str]:
    """Return the sheet of each Excel table, by its name in lower case."""
    return {
        package.xml(part).get("displayName", "").casefold(): sheet
        for sheet, sheet_part in package.sheets.items()
        for part in package.related(sheet_part, "table")
    }


def _repoint_source(source: Element, moves: Moves) -> None:
    if "ref" not in source.attrib or "sheet" not in source.attrib:
        return
    old = sheet_prefix(source.attrib["sheet"]) + source.attrib["ref"]
    new = parse_area(moves.repointed(old, "", "Your pivot table"))
    if new is None:
        cause = f"your pivot table reads {old}, which the new model does not have as one range."
        raise InputError(moves.cell_map.book.file, f"{cause} Change its source or delete it, and try again.")
    source.set("sheet", new.sheet)
    source.set("ref", range_text(new))
