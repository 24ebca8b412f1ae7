"""A sheet's rows as text."""

from dalyxlsx.elements import MAIN
from dalyxlsx.sheet_xml import SheetXml


def test_a_sheet_in_an_unusual_spelling_is_read_alike():
    rows = "<x:row><x:c t='s' s='3'><x:v>7</x:v></x:c><x:c><x:f>A1</x:f></x:c></x:row>"
    sheet = SheetXml(
        f"<x:worksheet xmlns:x='{MAIN}'><x:sheetData>{rows}</x:sheetData></x:worksheet>".encode()
    )
    assert sheet.rows[1].styles() == (("A", "3"), ("B", "0")) and sheet.string_numbers() == {7}
    assert SheetXml(sheet.to_bytes()).cells(1)[2].content == "<f>A1</f>"
