"""The parts of a file, and their relations."""

import pytest
from openpyxl.chart import BarChart, Reference

from dalyxlsx.parts import first_free
from tiny_sheets import editable, new_book, reread


@pytest.fixture
def file():
    book = new_book("Data", "Plot")
    book["Data"]["A1"].hyperlink = "https://example.org/"
    chart = BarChart()
    chart.add_data(Reference(book["Data"], 1, 1))
    book["Plot"].add_chart(chart)
    return editable(book)


def test_a_part_keeps_its_bytes_until_its_tree_is_changed(file):
    part = file.sheet_parts["Data"]
    root = file.tree(part)
    assert file[part] == file.saved[part]
    root.set("edited", "yes")
    assert b'edited="yes"' in file[part] and b"edited" not in file.saved[part]


def test_a_copy_of_a_part_is_not_saved(file):
    file.xml(file.main).clear()
    assert file[file.main] == file.saved[file.main]


def test_a_link_to_the_web_is_a_relation_that_leads_to_no_part(file):
    part = file.sheet_parts["Data"]
    for parts in (file, file.saved):
        assert list(parts.all_relations(part).values()) == [("hyperlink", "https://example.org/", True)]
        assert parts.relations(part) == {}


def test_a_new_part_gets_a_free_name_and_a_free_id(file):
    [drawing] = file.related(file.sheet_parts["Plot"], "drawing")
    assert file.add(drawing, "chart", b"<chartSpace/>") == ("xl/charts/chart2.xml", "rId2")
    assert file.related(drawing, "chart") == ["xl/charts/chart1.xml", "xl/charts/chart2.xml"]
    assert file.content_type("xl/charts/chart2.xml") == file.content_type("xl/charts/chart1.xml")


def test_parts_go_with_the_last_relation_that_leads_to_them(file):
    plot, data = file.sheet_parts["Plot"], file.sheet_parts["Data"]
    [relation_id] = file.relations(plot)
    shared_id = file.share(plot, relation_id, data)
    file.remove_sheet("Plot")
    assert plot not in file and "xl/charts/chart1.xml" in file
    file.drop(data, shared_id)
    assert "xl/charts/chart1.xml" not in file
    assert reread(file).sheetnames == ["Data"]


def test_a_name_is_taken_in_any_case():
    assert first_free(["Notes", "Notes 2", "Notes 3"], ["NOTES", "notes 2"]) == "Notes 3"
