"""A document as a Word file, with real headings, captions, cross-references and tables."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm
from docx.text.paragraph import Paragraph as WordParagraph

from dalybook._report import drawing, seal, word_styles
from dalybook._report.document import (
    TEXT_WIDTH,
    Document,
    DocumentTable,
    Figure,
    Heading,
    Paragraph,
    Target,
    Text,
    parts_of,
)

MISSING_LETTERS = (
    "The computer that drew this figure had no font for some letters of its labels. The tables have them, "
    "and so has the figure in an HTML report."
)
_LETTER_WIDTH = 0.152  # in centimetres, of a digit in a table
_MOST_SPARE = 3.0  # in centimetres, of a column
_SHORT_LINE, _LONG_LINE = 13, 70  # in letters: one that should not wrap, and one that may as well
_LONGEST_WORD = 24  # a longer one, such as a web address, may be broken
_LONGEST_PROPERTY = 255
_LARGEST_UNZIPPED = 1 << 30


def render(document: Document) -> tuple[bytes, list[str]]:
    """Return the file, and the names of the figures that lack some letters."""
    writer = _Writer(document)
    for block in document.blocks:
        match block:
            case Heading():
                writer.heading(block)
            case Paragraph():
                writer.paragraph(block)
            case DocumentTable():
                writer.table(block)
            case Figure():
                writer.figure(block)
    saved = io.BytesIO()
    writer.file.save(saved)
    return _zipped(seal.sealed(_unzipped(saved.getvalue()))), writer.incomplete_figures


def is_unedited(data: bytes) -> bool:
    try:
        return seal.is_intact(_unzipped(data))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return False


def _unzipped(data: bytes) -> seal.Parts:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNZIPPED:
            raise zipfile.BadZipFile
        return {name: archive.read(name) for name in archive.namelist()}


def _zipped(parts: seal.Parts) -> bytes:
    """Return an archive that holds neither the time nor the system that it was made on."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _length(text: str) -> float:
    """Return about how many digits would be as wide as a text, with a little to spare."""
    narrow = sum(letter in " ,.()[]-fijlrt" for letter in text)
    wide = sum(letter in "%mw" or letter.isupper() or not letter.isascii() for letter in text)
    return len(text) - 0.4 * narrow + 0.5 * wide + 0.5


def _append(paragraph: WordParagraph, tag: str, attributes: dict[str, str]) -> Any:
    """Add an element for which python-docx has no method, and return it."""
    element: Any = OxmlElement(tag, {qn(name): value for name, value in attributes.items()})
    paragraph._p.append(element)
    return element


def _field(paragraph: WordParagraph, instruction: str, shown: str, is_bold: bool = False) -> None:
    """Add a field with its present result, so that it reads right before Word has updated it."""
    field = _append(paragraph, "w:fldSimple", {"w:instr": f" {instruction} "})
    field.append(paragraph.add_run(shown, "Strong" if is_bold else None)._r)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self.file = document, word_styles.new_file()
        self.incomplete_figures: list[str] = []
        self._bookmark_ids = count(1)
        self._follows_table = False
        self._introduction: WordParagraph | None = None  # the latest sentence, to keep with a table below it
        title = document.plain(document.title)
        properties = self.file.core_properties
        properties.title, properties.identifier = title[:_LONGEST_PROPERTY], seal.BLANK
        properties.author = properties.comments = ""
        for date in properties._element.xpath("dcterms:created | dcterms:modified"):
            properties._element.remove(date)
        self.file.add_paragraph(title, "Title")
        _field(self.file.sections[0].footer.paragraphs[0], "PAGE", "1")

    def heading(self, heading: Heading) -> None:
        paragraph = self.file.add_heading(level=heading.level)
        with self._bookmark(paragraph, heading.target):
            paragraph.add_run(heading.target.name)
        self._introduction = None
        self._follows_table = False

    def paragraph(self, block: Paragraph) -> None:
        paragraph = self.file.add_paragraph(style=word_styles.PARAGRAPHS[block.style])
        if self._follows_table and block.style != "note":  # a table has no space of its own below it
            paragraph.paragraph_format.space_before = Cm(0.4)
        self._write(paragraph, block.text)
        self._introduction = paragraph if block.style == "body" else None
        self._follows_table = False

    def figure(self, figure: Figure) -> None:
        picture, is_complete = drawing.png(figure)
        run = self.file.add_paragraph(style=word_styles.PICTURE).add_run()
        shape = run.add_picture(io.BytesIO(picture), width=Cm(TEXT_WIDTH))
        for side in ("distT", "distB", "distL", "distR"):  # or LibreOffice pushes it into the margin
            shape._inline.set(side, "0")
        shape._inline.docPr.set("name", figure.target.name)
        shape._inline.docPr.set("descr", figure.description)
        self._caption(figure.target, figure.caption)
        self._introduction = None
        self._follows_table = False
        if not is_complete:
            self.incomplete_figures.append(figure.target.name)
            self.paragraph(Paragraph(MISSING_LETTERS, "note"))

    def table(self, table: DocumentTable) -> None:
        if self._introduction is not None:
            self._introduction.paragraph_format.keep_with_next = True
        self._caption(table.target, table.caption).paragraph_format.keep_with_next = True
        grid = self.file.add_table(0, len(table.header), word_styles.TABLE)
        grid.autofit = False
        for column, width in zip(grid.columns, self._widths(table), strict=True):
            column.width = Cm(width)
        # By their ids, as python-docx would search all styles for each cell.
        plain, number = (
            self.file.styles[name].style_id for name in (word_styles.CELL, word_styles.NUMBER_CELL)
        )
        numeric, last = table.numeric_columns, len(table.rows) - 1
        rows: list[Sequence[Text]] = [table.header, *table.rows]
        for index, texts in enumerate(rows, -1):
            row = grid.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
            if index < 0:
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
            is_kept = table.has_note if index == last else index < 1 or table.is_short
            for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = number if column in numeric else plain
                if is_kept:
                    paragraph.paragraph_format.keep_with_next = True
                self._write(paragraph, text, is_bold=index < 0 or index in table.totals)
        self._follows_table = True

    def _widths(self, table: DocumentTable) -> list[float]:
        """Give each column the room that it needs, and share out the rest by the length of its lines."""
        words, needed, wanted, numeric = [], [], [], table.numeric_columns
        for index, title in enumerate(table.header):
            cells = [self.document.plain(cell) for cell in table.column(index)]
            word = min(
                max(_length(word) for text in (title, *cells, "-") for word in text.split()), _LONGEST_WORD
            )
            line = max(
                _length(title) / 2 + 2, word, *(_length(line) for text in cells for line in text.split("\n"))
            )
            words.append(word)
            needed.append(line if index in numeric else max(word, min(line, _SHORT_LINE)))
            wanted.append(min(line, _LONG_LINE))
        # Widen all columns towards each of these in turn, as far as the page allows.
        widths = [0.0] * len(words)
        for letters in (words, needed, wanted):
            goal = [length * _LETTER_WIDTH + 2 * word_styles.CELL_MARGIN for length in letters]
            if sum(goal) > TEXT_WIDTH:
                share = (TEXT_WIDTH - sum(widths)) / (sum(goal) - sum(widths))
                return [width + share * (aim - width) for width, aim in zip(widths, goal, strict=True)]
            widths = goal
        spare = min((TEXT_WIDTH - sum(widths)) / len(widths), _MOST_SPARE)
        return [width + spare for width in widths]

    def _caption(self, target: Target, caption: str) -> WordParagraph:
        paragraph = self.file.add_paragraph(style="Caption")
        kind, number = target.name.split()
        with self._bookmark(paragraph, target):
            paragraph.add_run(f"{kind} ", "Strong")
            _field(paragraph, rf"SEQ {kind} \* ARABIC", number, is_bold=True)
        paragraph.add_run(".", "Strong")
        paragraph.add_run(f" {caption}")
        return paragraph

    def _write(self, paragraph: WordParagraph, text: Text, is_bold: bool = False) -> None:
        for part in parts_of(text):
            if not isinstance(part, str):
                target = self.document.targets[part.key]
                _field(paragraph, rf"REF _Ref_{target.anchor} \h \* MERGEFORMAT", target.name)
            elif part:
                run = paragraph.add_run(part)
                if is_bold:
                    run.bold = True

    @contextmanager
    def _bookmark(self, paragraph: WordParagraph, target: Target) -> Iterator[None]:
        identity = {"w:id": str(next(self._bookmark_ids))}
        _append(paragraph, "w:bookmarkStart", identity | {"w:name": f"_Ref_{target.anchor}"})
        yield
        _append(paragraph, "w:bookmarkEnd", identity)
