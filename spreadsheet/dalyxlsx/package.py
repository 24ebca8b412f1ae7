"""Opens an .xlsx file, or says what the file is instead. Nothing in it is run, and no link is followed."""

import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from lxml import etree

from dalybase import limits
from dalybase.disk import read_bytes
from dalybase.errors import InputError
from dalyxlsx.cells import Cells, Value, cell_styles, read_cells, rich_text
from dalyxlsx.elements import parse_xml
from dalyxlsx.references import Area, Position, position

_SAVE_AS = "Open it in Excel or LibreOffice and save it as an Excel Workbook (.xlsx)."
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,7}):([A-Z]{1,3}[0-9]{1,7})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="([0-9]{1,7})"')
_PERCENT_FORMATS = {9: "0%", 10: "0.00%"}  # built in, by id
_DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    etree.LxmlError,
    ExpatError,
    EOFError,
    NotImplementedError,
    ValueError,
    LookupError,
    RuntimeError,
    OverflowError,
    OSError,
    struct.error,
)


class Relation(NamedTuple):
    kind: str  # the last word of its type, such as worksheet
    target: str
    external: bool


def relations_part(part: str) -> str:
    """Return the name of the part that lists the relations of `part`."""
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


class _Archive(zipfile.ZipFile):
    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """Return a part, unpacking no more than its stated size, which is what the limit counts."""
        info = name if isinstance(name, zipfile.ZipInfo) else self.getinfo(name)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in a way that Excel cannot read")
        with self.open(info) as part:
            return part.read(info.file_size)


class Package:
    def __init__(
        self, path: Path, data: bytes | None = None, most_unpacked: int = limits.UNPACKED_BYTES
    ) -> None:
        self.path = path
        self.file = path.name
        if path.name.startswith("~$"):
            raise InputError(self.file, f"this is Excel's lock file, not a workbook. Use {path.name[2:]}.")
        self.data = read_bytes(path, limits.WORKBOOK_BYTES) if data is None else data
        self._refuse_other_formats()
        self._cells: dict[str, Cells] = {}
        with self.guard():
            self.zip = _Archive(io.BytesIO(self.data))
            self.parts = {info.filename for info in self.zip.infolist()}
            unpacked = sum(info.file_size for info in self.zip.infolist())
            limits.within(unpacked, most_unpacked, "bytes unpacked", self.file, "Remove large sheets.")
            if "mimetype" in self.parts:
                raise InputError(self.file, f"this is an OpenDocument file (.ods). {_SAVE_AS}")
            self.main = self._find_workbook_part()
            self._read_workbook(self.xml(self.main))

    def _find_workbook_part(self) -> str:
        relations = self.relations("").values()
        part = next((relation.target for relation in relations if relation.kind == "officeDocument"), "")
        if not part.endswith(".xml") or not str(self.xml(part).tag).endswith("}workbook"):
            raise InputError(self.file, f"this is not an .xlsx workbook. {_SAVE_AS}")
        return part

    def _refuse_other_formats(self) -> None:
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            if "EncryptedPackage".encode("utf-16-le") in self.data:
                raise InputError(self.file, "it is protected by a password. Save a copy without one.")
            raise InputError(self.file, f"this is an old .xls file, or one with a password. {_SAVE_AS}")
        if not self.data:
            raise InputError(self.file, "this is an empty file. Restore it, or copy it again.")
        if not self.data.startswith(b"PK"):
            is_table = self.path.suffix.casefold() == ".csv"
            advice = "If it is one of a model's tables, name the model's folder." if is_table else _SAVE_AS
            raise InputError(self.file, f"this is not an .xlsx workbook. {advice}")

    def _read_workbook(self, root: etree._Element) -> None:
        relations = self.relations(self.main)
        self.sheets: dict[str, str] = {}  # name to part
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            [relation_id] = [value for key, value in sheet.items() if str(key).endswith("}id")]
            self.sheets[sheet.attrib["name"]] = relations[relation_id].target
        sheet_names = list(self.sheets)
        self.names: dict[tuple[str, str], str] = {}  # by sheet (empty for the workbook) and name
        for name in root.iterfind("{*}definedNames/{*}definedName"):
            sheet_index = name.get("localSheetId")
            scope = sheet_names[int(sheet_index)] if sheet_index else ""
            self.names[scope, name.attrib["name"]] = name.text or ""
        option_elements = root.findall("{*}workbookPr") + root.findall("{*}calcPr")
        self.options = {option: value for element in option_elements for option, value in element.items()}

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Report any error raised while reading the file's parts as damage to the file."""
        try:
            yield
        except _DAMAGE_ERRORS as error:
            cause = f"the file is damaged or cut short ({str(error)[:80]}). Restore it, or copy it again."
            raise InputError(self.file, cause) from None

    def xml(self, part: str) -> etree._Element:
        return parse_xml(self.zip.read(part))

    def relations(self, part: str) -> dict[str, Relation]:
        """Return a part's relations by id, or those of the package if `part` is empty."""
        if relations_part(part) not in self.parts:
            return {}
        relations = {}
        for element in self.xml(relations_part(part)):
            target = element.attrib["Target"]
            external = element.get("TargetMode") == "External"
            if not external:
                target = posixpath.normpath(posixpath.join("/", posixpath.dirname(part), target)).lstrip("/")
            kind = element.attrib["Type"].rsplit("/")[-1]
            relations[element.attrib["Id"]] = Relation(kind, target, external)
        return relations

    def related(self, part: str, kind: str) -> list[str]:
        """Return the parts of one kind that `part` refers to and the file contains."""
        return [
            relation.target
            for relation in self.relations(part).values()
            if relation.kind == kind and not relation.external and relation.target in self.parts
        ]

    @cached_property
    def strings(self) -> list[str]:
        return [
            rich_text(item) for part in self.related(self.main, "sharedStrings") for item in self.xml(part)
        ]

    @cached_property
    def _formats(self) -> dict[str, tuple[int, str | None]]:
        """Return the id and any custom code of each style's number format, by its index as cells give it."""
        formats = {}
        for part in self.related(self.main, "styles"):
            root = self.xml(part)
            custom_codes = {
                number_format.get("numFmtId"): number_format.get("formatCode", "")
                for number_format in root.iterfind("{*}numFmts/{*}numFmt")
            }
            for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
                formats[str(index)] = int(style.get("numFmtId", "0")), custom_codes.get(style.get("numFmtId"))
        return formats

    @cached_property
    def _date_styles(self) -> set[str]:
        return {style for style, (format_id, code) in self._formats.items() if _shows_date(format_id, code)}

    def number_formats(self, sheet: str) -> dict[Position, str]:
        """Return the format's code for each number that has a custom format or is shown as a percentage."""
        with self.guard():
            codes = {
                style: shown
                for style, (format_id, code) in self._formats.items()
                if (shown := code or _PERCENT_FORMATS.get(format_id))
            }
            styles = cell_styles(self.zip.read(self.sheets[sheet]), codes) if codes else {}
        return {at: codes[style] for at, style in styles.items()}

    def hidden_rows(self, sheet: str) -> set[int]:
        """Return the rows that are hidden, by hand or by a filter."""
        with self.guard():
            return set(map(int, _HIDDEN_ROW.findall(self.zip.read(self.sheets[sheet]))))

    def cells(self, sheet: str) -> Cells:
        if sheet not in self._cells:
            with self.guard():
                self._cells[sheet] = read_cells(
                    self.zip.read(self.sheets[sheet]), self.strings, self._date_styles
                )
        return self._cells[sheet]

    def values(self, area: Area) -> list[list[Value]]:
        """Return the stored values of an area, row by row."""
        columns = [self.cells(area.sheet).values.get(column, {}) for column in area.columns]
        by_column = [map(column.get, area.rows) for column in columns]
        return list(map(list, zip(*by_column, strict=True)))

    def rows_with_values(self, sheet: str) -> int:
        """Count the rows that hold a value, without the cost of reading their cells."""
        with self.guard():
            rows = self.zip.read(self.sheets[sheet]).split(b"</row>")
        return sum(b"</v>" in row or b"</is>" in row for row in rows)

    def merged(self, sheet: str) -> list[tuple[Position, Position]]:
        """Return the first and last cell of each merged range."""
        with self.guard():
            ranges = _MERGED.findall(self.zip.read(self.sheets[sheet]))
            return [(position(first.decode()), position(last.decode())) for first, last in ranges]

    def date(self, serial: float) -> datetime:
        """Return the date that a number stands for in this workbook."""
        counts_from_1904 = self.options.get("date1904") in ("1", "true")
        epoch = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
        days = min(max(0.0, serial), 2_000_000)  # to stay within the years that datetime allows
        return epoch + timedelta(days=days)

    def comments(self, sheet: str) -> dict[Position, str]:
        with self.guard():
            return {
                position(comment.attrib["ref"]): rich_text(text)
                for part in self.related(self.sheets[sheet], "comments")
                for comment in self.xml(part).iterfind("{*}commentList/{*}comment")
                for text in comment.iterfind("{*}text")
            }


def _shows_date(format_id: int, code: str | None) -> bool:
    if code is None:  # one of Excel's built-in formats
        return (
            14 <= format_id <= 22 or 27 <= format_id <= 36 or 45 <= format_id <= 47 or 50 <= format_id <= 58
        )
    # openpyxl has this test too, but importing it would double the time that a command takes to start.
    plain = re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", code)  # less literal text, colours and padding
    return any(letter in plain.lower() for letter in "dmyh")
