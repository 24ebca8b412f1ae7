"""The page and the styles of a Word report. An author restyles the whole of it by changing these."""

from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

from dalybook._report.document import TEXT_WIDTH
from dalybook._writer.theme import INK, NAVY, QUIET, RULE

PARAGRAPHS = {
    "body": "Normal",
    "alert": "Alert",
    "formula": "Formula",
    "item": "List Bullet",
    "note": "Table Note",
}
TABLE, CELL, NUMBER_CELL, PICTURE = "Report Table", "Table Text", "Table Number", "Picture"
CELL_MARGIN = 0.15  # in centimetres

_A4 = (21.0, 29.7)
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="{TABLE}"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:color="{INK[1:]}"/>
      <w:bottom w:val="single" w:sz="8" w:color="{INK[1:]}"/>
      <w:insideH w:val="single" w:sz="2" w:color="{RULE[1:]}"/>
    </w:tblBorders>
    <w:tblCellMar>
      <w:left w:w="{Cm(CELL_MARGIN).twips}" w:type="dxa"/>
      <w:right w:w="{Cm(CELL_MARGIN).twips}" w:type="dxa"/>
    </w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="{INK[1:]}"/></w:tcBorders>
      <w:vAlign w:val="bottom"/>
    </w:tcPr>
  </w:tblStylePr>
</w:style>"""
_ALERT_BORDER = (
    f'<w:pBdr {nsdecls("w")}><w:left w:val="single" w:sz="24" w:space="6" w:color="B45309"/></w:pBdr>'
)
_ALERT_SHADING = f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="FEF3C7"/>'


def new_file() -> WordFile:
    """Return an empty A4 document that has the report's styles."""
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = map(Cm, _A4)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(
        (_A4[0] - TEXT_WIDTH) / 2
    )
    _style(file, "Normal", 10.5, INK, 0, 7).paragraph_format.line_spacing = 1.1
    _style(file, "Title", 20, NAVY, 0, 12)
    _style(file, "Heading 1", 15, NAVY, 20, 6)
    _style(file, "Heading 2", 12, NAVY, 14, 4)
    _style(file, "Caption", 9.5, NAVY, 10, 6).font.bold = False
    _style(file, "Footer", 9, QUIET, 0, 0).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _style(file, "Formula", 10.5, INK, 2, 8).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _style(file, "Table Note", 8.5, QUIET, 4, 10)
    _style(file, PICTURE, 10.5, INK, 10, 0).paragraph_format.keep_with_next = True
    _style(file, CELL, 8.5, INK, 1.5, 1.5).paragraph_format.line_spacing = 1.0
    number = file.styles.add_style(NUMBER_CELL, WD_STYLE_TYPE.PARAGRAPH)
    number.base_style = file.styles[CELL]
    number.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    alert = _style(file, "Alert", 10.5, INK, 4, 8).element.pPr
    alert.insert(0, parse_xml(_ALERT_BORDER))
    alert.insert(1, parse_xml(_ALERT_SHADING))
    file.styles.element.append(parse_xml(_TABLE_STYLE))
    _modernise(file)
    return file


def _style(file: WordFile, name: str, size: float, colour: str, before: float, after: float) -> Any:
    """Return a paragraph style, new if need be, with this size and these spaces in points."""
    if name not in file.styles:
        file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
    style = file.styles[name]
    style.font.name, style.font.size = "Calibri", Pt(size)
    style.font.color.rgb = RGBColor.from_string(colour[1:])
    style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)
    return style


def _modernise(file: WordFile) -> None:
    """Undo what python-docx's template brings along: a thumbnail, American English and an old Word's mode."""
    relationships = file.part.package.rels
    for key in [key for key, link in relationships.items() if link.reltype.endswith("/thumbnail")]:
        del relationships[key]
    for language in file.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    for setting in file.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    for zoom in file.settings.element.iter(qn("w:zoom")):
        zoom.set(qn("w:percent"), "100")
