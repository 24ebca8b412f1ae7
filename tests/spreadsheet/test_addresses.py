"""The ranges and formulas that a sheet holds outside its cells."""

import pytest

from dalyxlsx.addresses import areas_of, formulas_in, ranges_of, rewrite_formulas, set_ranges
from dalyxlsx.references import Area, area_of
from tiny_sheets import attributes, sheet_with

HOLDERS = """
    <cfRule><formula>old!A1</formula><cfvo val="old!A2"/></cfRule>
    <dataValidation prompt="old!A3"><formula1><f>old!A4</f></formula1></dataValidation>
    <hyperlink location="old!A5"/><hyperlink r:id="rId1" location="old!A6"/>
    <controlPr linkedCell="old!A7"/>
"""


@pytest.mark.parametrize(
    "xml", ['<rule sqref="A1 B2:C3"/>', '<rule ref="A1 B2:C3"/>', "<rule><sqref>A1 B2:C3</sqref></rule>"]
)
def test_ranges_are_read_and_written_in_each_spelling(xml):
    rule = sheet_with(xml).frame[-1]
    assert areas_of(rule, "Data") == [Area("Data", 1, 1, 1, 1), Area("Data", 2, 2, 3, 3)]
    set_ranges(rule, "D4")
    assert ranges_of(rule) == "D4"


def test_formulas_are_rewritten_but_not_texts_or_links_to_other_files():
    sheet = sheet_with(HOLDERS)
    rewrite_formulas(sheet.frame, lambda text: text.replace("old", "new"))
    assert [formula.text for formula in formulas_in(sheet.frame)] == ["new!A1", "new!A4"]
    assert attributes(sheet, "hyperlink", "location") == ["new!A5", "old!A6"]
    assert attributes(sheet, "dataValidation", "prompt") == ["old!A3"]
    assert attributes(sheet, "cfvo", "val") == ["new!A2"]
    assert attributes(sheet, "controlPr", "linkedCell") == ["new!A7"]


@pytest.mark.parametrize(("other", "shared"), [("C3:F9", 4), ("A1:Z9", 9), ("E2:E4", 0), ("F6", 0)])
def test_areas_share_cells_only_on_one_sheet(other, shared):
    assert area_of("B2:D4", "Data").overlap(area_of(other, "Data")) == shared
    assert area_of("B2:D4", "Data").overlap(area_of(other, "Other")) == 0
