"""Charts and comments follow their cells, on a sheet or to another."""

import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment

from dalyxlsx.editing import vml
from dalyxlsx.editing.comments import comments_on, move_comments
from dalyxlsx.editing.moves import InsertedRows
from dalyxlsx.editing.objects import anchors_on, hand_over_objects, move_anchors
from tiny_sheets import DeletedRow, editable, new_book, reread

# The box of a comment on B4, as Excel writes it. Its <br> is never closed.
BOX = (
    b'<xml><o:idmap data="1"/><v:shape id="_x0000_s1025"><br><x:Anchor>2, 15, 2, 10, 4, 15, 6, 4</x:Anchor>'
    b"<x:Row>3</x:Row><x:Column>1</x:Column></v:shape></xml>"
)


def furnish(sheet, *cells):
    for cell in cells:
        sheet[cell].comment = Comment(f"on {cell}", f"Author of {sheet.title}")
        chart = BarChart()
        chart.add_data(Reference(sheet, 1, 1))
        sheet.add_chart(chart, cell)


def comments(sheet):
    return {cell.coordinate: cell.comment for row in sheet.iter_rows() for cell in row if cell.comment}


def chart_rows(sheet):
    return sorted(chart.anchor._from.row + 1 for chart in sheet._charts)


def test_a_comment_goes_with_its_cell_but_a_chart_stays():
    book = new_book("Data")
    furnish(book["Data"], "B1", "B2", "B4")
    file = editable(book)
    assert comments_on(file.saved, "Data") == {(1, 2): "on B1", (2, 2): "on B2", (4, 2): "on B4"}
    move_comments(file, file.sheet_parts["Data"], DeletedRow(2))
    move_anchors(anchors_on(file, file.sheet_parts["Data"]), DeletedRow(2))
    sheet = reread(file)["Data"]
    assert {cell: comment.text for cell, comment in comments(sheet).items()} == {"B1": "on B1", "B3": "on B4"}
    assert chart_rows(sheet) == [1, 2, 3]


@pytest.mark.parametrize("has_its_own", [False, True])
def test_objects_are_handed_to_another_sheet(has_its_own):
    book = new_book("New", "Old")
    furnish(book["Old"], "B2")
    authors, rows = {"B12": "Author of Old"}, [12]
    if has_its_own:
        furnish(book["New"], "A1")
        authors, rows = authors | {"A1": "Author of New"}, [1, 12]
    file = editable(book)
    sheet = file.sheet("New")
    hand_over_objects(
        file, file.sheet_parts["Old"], file.sheet_parts["New"], sheet, InsertedRows("Old", 1, 10)
    )
    file.save_sheet("New", sheet)
    file.remove_sheet("Old")
    [sheet] = reread(file)
    assert {cell: comment.author for cell, comment in comments(sheet).items()} == authors
    assert chart_rows(sheet) == rows


def test_a_box_opens_as_far_down_as_its_cell_moves():
    moved = vml.with_shapes_moved(BOX, InsertedRows("Data", 2, 3))
    assert b"<x:Row>6<" in moved and b">2, 15, 5, 10, 4, 15, 9, 4<" in moved
    assert b"shape" not in vml.with_shapes_moved(BOX, DeletedRow(4))


def test_no_two_boxes_get_one_number():
    assert b"_x0000_s1026" in vml.with_shapes_of(BOX, BOX)
    copied = vml.with_free_shape_numbers(BOX, [BOX])
    assert b'data="2"' in copied and b"_x0000_s2049" in copied


def test_the_cell_of_a_control_is_rewritten_but_not_its_macro():
    control = b"<x:FmlaLink>'R&amp;D'!A1</x:FmlaLink><x:FmlaMacro>A1</x:FmlaMacro>"
    rewritten = vml.with_links_rewritten(control, lambda text: text.replace("&D'!A1", "&D'!A2"))
    assert rewritten == control.replace(b"!A1", b"!A2")
