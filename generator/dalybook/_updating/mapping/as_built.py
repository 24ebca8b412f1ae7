"""Describes our sheets as they were built, whichever release built them."""

from dalybook._updating.mapping import layout_1
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalycheck.inspection.workbook import Inspection
from dalyxlsx.elements import parse_xml
from dalyxlsx.formats import Formats


def built_sheets(old: Inspection) -> list[BuiltSheet]:
    """Return each of our sheets that a workbook still has. Its inputs must be valid."""
    record, sheet_type = old.book.record, BuiltSheet
    if record.layout.version == 1:
        record, sheet_type = layout_1.stand_in_record(old.book), layout_1.Layout1Sheet
    assert record.looks
    formats = Formats(parse_xml(record.looks.styles.encode()))
    source = old.book.source()
    return [sheet_type(old, source, record, formats, name) for name in old.book.sheets]
