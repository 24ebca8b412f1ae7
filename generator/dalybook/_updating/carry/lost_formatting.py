"""Describes the user's formatting, where it would be lost. What merely opening and saving does is none."""

from dataclasses import dataclass

from dalybook._updating.carry import rules
from dalybook._updating.carry.sheet_settings import changed_settings
from dalybook._updating.charts.our_charts import is_restyled, our_charts
from dalybook._updating.detect.format_changes import FormatChanges
from dalybook._updating.mapping.built_sheet import BuiltSheet, record_with_looks
from dalycheck.inspection.workbook import Inspection
from dalylayout.looks import CHART_TAG, ChartLook
from dalylayout.reader import Workbook
from dalymodel.definition.tables import Source
from dalyxlsx.drawings import DrawnChart, corner
from dalyxlsx.elements import parse_xml
from dalyxlsx.formats import Formats
from dalyxlsx.parts import Parts
from dalyxlsx.references import address, letters
from dalyxlsx.sheet_xml import SheetXml


@dataclass
class _File:
    old: Inspection
    book: Workbook
    source: Source


def describe_formatting(inspection: Inspection) -> list[str]:
    """Describe the formatting that a fresh build would not have. The workbook's inputs must be valid."""
    book, package = inspection.book, inspection.package
    record = record_with_looks(book)
    assert record.looks
    file = _File(inspection, book, book.source())
    sheets = [BuiltSheet(file, record, name) for name in book.sheets]
    with package.guard():
        parts = Parts({name: package.zip.read(name) for name in package.zip.namelist()})
        as_built = Formats(parse_xml(record.looks.styles.encode()))
        styles = parts.related(package.main, "styles")
        formats = Formats(parts.tree(styles[0])) if styles else as_built
        work = _changes_to_the_workbook(book, parts)
        for built in sheets:
            part = package.sheets[built.name]
            changes = FormatChanges(SheetXml(parts[part]), built, formats, as_built)
            charts = our_charts(parts, part, built.look.charts, sheets)
            work += [f"{what} on {built.name}" for what in formatting_on(changes, charts)]
    return [f"your {what}" for what in work]


def formatting_on(changes: FormatChanges, charts: dict[str, DrawnChart]) -> list[str]:
    """Describe each kind of formatting that the user gave a sheet, which is left without our rules."""
    sheet, built = changes.old, changes.built
    found = []
    if cell := next(changes.cells(), None):
        found.append(f"formatting of {address(*cell[0])}")
    if row := next(changes.rows(), None):
        found.append(f"formatting of row {row[0]}")
    if column := next(changes.columns(), None):
        found.append(f"formatting of column {letters(column[0].first)}")
    rules.remove_our_rules(sheet, built, changes.formats, changes.as_built)
    if rules.has_rules(sheet):
        found.append("conditional format or validation")
    found += changed_settings(sheet.frame, built)
    for tag, chart in charts.items():
        look = built.look.charts[tag]
        if is_restyled(chart, look) or (built.is_in_place and _was_moved(chart, look)):
            found.append(f"styling of the chart '{tag.removeprefix(CHART_TAG)}'")
    return found


def _was_moved(chart: DrawnChart, look: ChartLook) -> bool:
    """Return whether a chart was moved or resized by more than a spreadsheet's rounding."""
    corners = [*(corner(chart.anchor, "from") or ()), *(corner(chart.anchor, "to") or ())]
    return any(abs(now - built) > 1 for now, built in zip(corners, look.corners, strict=False))


def _changes_to_the_workbook(book: Workbook, parts: Parts) -> list[str]:
    package = book.package
    root = parts.tree(package.main)
    found = [f"name {now} for the sheet {built}" for built, now in book.sheets.items() if built != now]
    ours = list(book.sheets.values())
    if [sheet for sheet in package.sheets if sheet in ours] != ours:
        found.append("order of the sheets")
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        if sheet.attrib["name"] in ours and sheet.get("state", "visible") != "visible":
            found.append(f"hiding of the sheet {sheet.attrib['name']}")
    found += [f"print area on {scope}" for scope, name in package.names if name == "_xlnm.Print_Area"]
    if any(lock.get("lockStructure") in ("1", "true") for lock in root.iter("{*}workbookProtection")):
        found.append("protection of the workbook")
    for part in parts.related(package.main, "sharedStrings"):
        if parts.tree(part).find("{*}si/{*}r[2]") is not None:
            found.append("formatting of words within a cell")
    return found
