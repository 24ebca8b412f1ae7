"""How a sheet shows and prints is written as openpyxl reads it, and merged cells and tables are moved."""

import pytest
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.table import Table

from dalyxlsx.editing import settings
from dalyxlsx.editing.moves import InsertedRows
from dalyxlsx.editing.tables import place_table, set_table_columns, standing_areas
from dalyxlsx.references import area_of
from tiny_sheets import DeletedRow, attributes, editable, new_book, reread, sheet_with


def written(change):
    file = editable(new_book("Data"))
    sheet = file.sheet("Data")
    change(sheet)
    file.save_sheet("Data", sheet)
    return reread(file)["Data"]


@pytest.mark.parametrize(
    ("rows", "columns", "cell", "pane"),
    [(4, 1, "B5", "bottomRight"), (4, 0, "A5", "bottomLeft"), (0, 2, "C1", "topRight")],
)
def test_panes_are_frozen(rows, columns, cell, pane):
    sheet = written(lambda sheet: settings.freeze_panes(sheet.frame, rows, columns))
    assert (sheet.freeze_panes, sheet.sheet_view.pane.activePane) == (cell, pane)


def test_a_page_break_stands_before_the_first_row_of_its_page():
    sheet = written(lambda sheet: settings.set_page_breaks(sheet, rows={21, 11}, columns={4}))
    assert [[mark.id for mark in marks.brk] for marks in (sheet.row_breaks, sheet.col_breaks)] == [
        [10, 20],
        [3],
    ]


def test_the_scale_of_a_fitted_page_is_no_setting():
    fitted = '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
    plain, noted, scaled = (
        settings.page_settings(sheet_with(xml).frame)
        for xml in (fitted, f'{fitted}<pageSetup scale="73"/>', '<pageSetup scale="73"/>')
    )
    assert plain == noted and scaled["scale"] == "73"


def test_neighbouring_columns_that_are_alike_are_written_once():
    sheet, narrow, wide = sheet_with(""), {"width": "5"}, {"width": "30"}
    settings.set_column_settings(sheet, {1: narrow, 2: narrow, 3: wide, 5: wide})
    assert (attributes(sheet, "col", "min"), attributes(sheet, "col", "max")) == (
        ["1", "3", "5"],
        ["2", "3", "5"],
    )


def test_merged_cells_are_split_where_they_are_gone_or_would_hide_a_cell():
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ("A2:B2", "A4:B5", "D4:E4", "G1:G2", "G3:G4"))
    sheet = sheet_with(f"<mergeCells>{merges}</mergeCells>")
    split = settings.move_merged_cells(sheet.frame, DeletedRow(2), must_show=lambda at: at == (3, 5))
    assert split == ["A2:B2", "D4:E4", "G3:G4"]
    assert attributes(sheet, "mergeCell", "ref") == ["A3:B4", "G1:G2"]


def test_a_table_takes_its_filter_along_and_gets_new_columns():
    book = new_book("Data")
    for row in (["item", "cost"], ["beds", 1]):
        book["Data"].append(row)
    book["Data"].add_table(Table(displayName="Costs", ref="A1:B2"))
    file = editable(book)
    [old] = standing_areas(file.saved, "Data")
    [table] = file.related_trees(file.sheet_parts["Data"], "table")
    place_table(table, old, area_of("A3:C4"), InsertedRows("Data", 1, 2))
    assert set_table_columns(table, ["item", "year", "price"]) == ["cost"]
    table = reread(file)["Data"].tables["Costs"]
    assert (table.ref, table.autoFilter) == ("A3:C4", AutoFilter("A3:C4"))
    assert [(column.id, column.name) for column in table.tableColumns] == [
        (1, "item"),
        (4, "year"),
        (5, "price"),
    ]
