"""Reads back how the written sheets look, for the workbook's record."""

from collections import Counter

from lxml import etree

from dalybook._writer.book import HEADER_ROW, Book, Sheet
from dalylayout.looks import ChartLook, Looks, RowsLook, SheetLook
from dalyxlsx.drawings import DrawnChart, charts_on, colour_of
from dalyxlsx.parts import Parts
from dalyxlsx.sheet_xml import SheetXml

WORKBOOK_PART = "xl/workbook.xml"
STYLES_PART = "xl/styles.xml"


def looks_of(book: Book, parts: Parts) -> Looks:
    sheet_parts = parts.sheets(WORKBOOK_PART)
    titles = {
        int(name.attrib["localSheetId"]): name.text or ""
        for name in parts.tree(WORKBOOK_PART).iterfind(".//{*}definedName[@name='_xlnm.Print_Titles']")
    }
    sheets = {}
    for index, (name, sheet) in enumerate(book.sheets.items()):
        xml = SheetXml(parts[sheet_parts[name]], just_written=True)
        sheets[name] = SheetLook(
            frame=etree.tostring(xml.frame, encoding="unicode"),
            rows=_runs_of_rows(xml),
            texts=single_texts(sheet),
            end=end_of(sheet),
            print_titles=titles.get(index, ""),
            charts={chart.name: chart_look(chart) for chart in charts_on(parts, sheet_parts[name])},
        )
    return Looks(parts[STYLES_PART].decode(), sheets)


def single_texts(sheet: Sheet) -> dict[str, list[int]]:
    """Return the row and column of each text that stands once outside the blocks and the rows of input."""
    texts = [
        (value, [row, column])
        for (row, column), (value, _) in sheet.cells.items()
        if isinstance(value, str) and (sheet.role != "input" or row <= HEADER_ROW)
    ]
    counts = Counter(text for text, _ in texts)
    return {text: at for text, at in texts if counts[text] == 1}


def end_of(sheet: Sheet) -> int:
    """Return the first row below all that a sheet holds."""
    return max(sheet.row, max(row for row, _ in sheet.cells) + 1)


def chart_look(chart: DrawnChart) -> ChartLook:
    fitted = [setting.get(attribute, "") for _, setting, attribute in chart.fitted]
    colours = [colour_of(series) for series in chart.series]
    return ChartLook(
        chart.kind, chart.plotted, chart.texts, fitted, chart.corners, colours, chart.style, chart.live_title
    )


def _runs_of_rows(xml: SheetXml) -> list[RowsLook]:
    runs: list[RowsLook] = []
    previous = None
    for number, row in xml.rows.items():
        height = float(row.attributes["ht"]) if "ht" in row.attributes else None
        styles = row.styles()
        if (number - 1, height, styles) == previous:
            runs[-1].last = number
        else:
            runs.append(RowsLook(number, number, height, dict(styles)))
        previous = number, height, styles
    return runs
