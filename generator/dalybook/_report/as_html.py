"""A document as one web page, with no script and nothing to fetch."""

from base64 import b64encode
from html import escape

from dalybook._report import drawing, seal
from dalybook._report.document import (
    Block,
    Document,
    DocumentTable,
    Figure,
    Heading,
    Paragraph,
    Text,
    parts_of,
)
from dalybook._writer.theme import INK, NAVY, QUIET, RULE

_STYLE = f"""
body {{ font: 11pt/1.45 Calibri, Carlito, "Segoe UI", Arial, sans-serif; color: {INK}; background: white;
  max-width: 19cm; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }}
h1, h2, h3 {{ color: {NAVY}; line-height: 1.2; break-after: avoid }}
h2 {{ margin-top: 1.8em }}
a {{ color: inherit; text-decoration-color: {RULE} }}
nav a {{ margin-right: 1em }}
table {{ border-collapse: collapse; width: 100%; font-size: 9pt; margin: 1.2em 0;
  border-bottom: 1px solid {INK} }}
caption, figcaption {{ text-align: left; font-size: 10pt; color: {NAVY}; padding: 0.3em 0 }}
caption {{ break-after: avoid }}
th, td {{ text-align: left; vertical-align: top; padding: 0.25em 0.5em; border-top: 1px solid {RULE} }}
th {{ vertical-align: bottom; border-top: 1px solid {INK}; border-bottom: 1px solid {INK} }}
tr, figure, .short {{ break-inside: avoid }}
figure {{ margin: 1.2em 0 }}
img {{ width: 100% }}
.wide {{ overflow-x: auto }}
.number {{ text-align: right; font-variant-numeric: tabular-nums }}
.total {{ font-weight: bold }}
.note {{ font-size: 9pt; color: {QUIET}; margin-top: -0.8em; break-before: avoid }}
.alert {{ border-left: 4px solid #B45309; background: #FEF3C7; padding: 0.5em 0.8em }}
.formula {{ text-align: center; font-family: Cambria, Georgia, serif }}
.item {{ display: list-item; margin: 0.3em 0 0.3em 1.5em }}
@page {{ margin: 2cm }}
@media print {{
  body {{ max-width: none; margin: 0; padding: 0; font-size: 10pt }}
  table {{ font-size: 8pt }}
  .wide {{ overflow-x: visible }}
  nav {{ display: none }}
  a {{ text-decoration: none }}
}}
"""


def render(document: Document) -> bytes:
    title = _text(document, document.title)
    chapters = [block.target for block in document.blocks if isinstance(block, Heading) and block.level == 1]
    links = " ".join(f'<a href="#{chapter.anchor}">{escape(chapter.name)}</a>' for chapter in chapters)
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="{seal.BLANK}">',
        f"<title>{escape(document.plain(document.title))}</title>",
        f"<style>{_STYLE}</style>",
        "</head>",
        "<body>",
        f"<h1>{title}</h1>",
        f"<nav>{links}</nav>",
        *(_block(document, block) for block in document.blocks),
        "</body>",
        "</html>\n",
    ]
    return seal.sealed({"": "\n".join(lines).encode()})[""]


def is_unedited(data: bytes) -> bool:
    return seal.is_intact({"": data.replace(b"\r\n", b"\n")})  # git may change the ends of the lines


def _text(document: Document, text: Text) -> str:
    pieces = []
    for part in parts_of(text):
        if isinstance(part, str):
            pieces.append(escape(part).replace("\n", "<br>"))
        else:
            target = document.targets[part.key]
            pieces.append(f'<a href="#{target.anchor}">{escape(target.name)}</a>')
    return "".join(pieces)


def _block(document: Document, block: Block) -> str:
    match block:
        case Heading(target, level):
            return f'<h{level + 1} id="{target.anchor}">{escape(target.name)}</h{level + 1}>'
        case Paragraph(text, style):
            return f'<p class="{style}">{_text(document, text)}</p>'
        case DocumentTable():
            return _table(document, block)
        case Figure(target, caption, description):
            picture = b64encode(drawing.svg(block)).decode()
            return (
                f'<figure id="{target.anchor}">'
                f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{picture}">'
                f"<figcaption><b>{target.name}.</b> {escape(caption)}</figcaption></figure>"
            )


def _table(document: Document, table: DocumentTable) -> str:
    numeric = table.numeric_columns
    classes = [' class="number"' if column in numeric else "" for column in range(len(table.header))]
    header = "".join(
        f'<th scope="col"{kind}>{_text(document, title)}</th>'
        for kind, title in zip(classes, table.header, strict=True)
    )
    lines = [
        f'<div class="wide{" short" if table.is_short else ""}"><table id="{table.target.anchor}">',
        f"<caption><b>{table.target.name}.</b> {escape(table.caption)}</caption>",
        f"<thead><tr>{header}</tr></thead><tbody>",
    ]
    for index, row in enumerate(table.rows):
        cells = (f"<td{kind}>{_text(document, cell)}</td>" for kind, cell in zip(classes, row, strict=True))
        opening = '<tr class="total">' if index in table.totals else "<tr>"
        lines.append(f"{opening}{''.join(cells)}</tr>")
    return "\n".join([*lines, "</tbody></table></div>"])
