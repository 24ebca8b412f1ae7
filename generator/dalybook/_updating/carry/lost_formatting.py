"""Describes the user's formatting, where it would be lost. What merely opening and saving does is none."""

from dalybook._updating.carry.rules import remove_our_rules
from dalybook._updating.charts.our_charts import is_restyled, our_charts
from dalybook._updating.detect.format_changes import FormatChanges
from dalybook._updating.mapping.as_built import built_sheets
from dalycheck.inspection.workbook import Inspection
from dalylayout.looks import CHART_TAG, ChartLook
from dalylayout.reader import Workbook
from dalyxlsx.drawings import DrawnChart
from dalyxlsx.editing.rules import has_rules
from dalyxlsx.elements import is_on
from dalyxlsx.formats import Formats
from dalyxlsx.references import address, letters
from dalyxlsx.sheet_xml import SheetXml


def describe_formatting(inspection: Inspection) -> list[str]:
    """Describe the formatting that a fresh build would not have. The workbook's inputs must be valid."""
    package = inspection.package
    sheets = built_sheets(inspection)
    with package.guard():
        styles = package.related_trees(package.main, "styles")
        formats = Formats(styles[0]) if styles else None
        work = _changes_to_the_workbook(inspection.book)
        for built in sheets:
            part = package.sheets[built.name]
            changes = FormatChanges(SheetXml(package[part]), built, formats or built.formats)
            charts = our_charts(package, part, built.look.charts, sheets)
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
    remove_our_rules(sheet, built, changes.formats)
    if has_rules(sheet):
        found.append("conditional format or validation")
    found += built.changed_settings(sheet.frame)
    for tag, chart in charts.items():
        look = built.look.charts[tag]
        if is_restyled(chart, look) or (built.is_in_place and _was_moved(chart, look)):
            found.append(f"styling of the chart '{tag.removeprefix(CHART_TAG)}'")
    return found


def _was_moved(chart: DrawnChart, look: ChartLook) -> bool:
    """Return whether a chart was moved or resized by more than a spreadsheet's rounding."""
    return any(abs(now - built) > 1 for now, built in zip(chart.corners, look.corners, strict=False))


def _changes_to_the_workbook(book: Workbook) -> list[str]:
    package = book.package
    root = package.xml(package.main)
    found = [f"name {now} for the sheet {built}" for built, now in book.sheets.items() if built != now]
    ours = list(book.sheets.values())
    if [sheet for sheet in package.sheets if sheet in ours] != ours:
        found.append("order of the sheets")
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        if sheet.attrib["name"] in ours and sheet.get("state", "visible") != "visible":
            found.append(f"hiding of the sheet {sheet.attrib['name']}")
    found += [f"print area on {scope}" for scope, name in package.names if name == "_xlnm.Print_Area"]
    if any(is_on(lock.get("lockStructure")) for lock in root.iter("{*}workbookProtection")):
        found.append("protection of the workbook")
    for strings in package.related_trees(package.main, "sharedStrings"):
        if strings.find("{*}si/{*}r[2]") is not None:
            found.append("formatting of words within a cell")
    return found
