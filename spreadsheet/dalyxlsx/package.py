"""Opens an .xlsx file, or says what the file is instead. Nothing in it is run, and no link is followed."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

from lxml import etree

from dalybase import limits
from dalybase.disk import read_bytes
from dalybase.errors import InputError
from dalyxlsx.cells import Cells, Value, cell_styles, read_cells, rich_text
from dalyxlsx.elements import Element, is_on
from dalyxlsx.number_formats import BUILT_IN
from dalyxlsx.parts import PartReader
from dalyxlsx.references import Area, Position, position

_SAVE_AS = "Open it in Excel or LibreOffice and save it as an Excel Workbook (.xlsx)."
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,7}):([A-Z]{1,3}[0-9]{1,7})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="([0-9]{1,7})"')
_PERCENT_FORMATS = {format_id: BUILT_IN[format_id] for format_id in (9, 10)}
_DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    etree.LxmlError,
    EOFError,
    NotImplementedError,
    ValueError,
    LookupError,
    RuntimeError,
    OverflowError,
    OSError,
    struct.error,
)


class _Archive(zipfile.ZipFile):
    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """Return a part, unpacking no more than its stated size, which is what the limit counts."""
        info = name if isinstance(name, zipfile.ZipInfo) else self.getinfo(name)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in a way that Excel cannot read")
        with self.open(info) as part:
            return part.read(info.file_size)


class Package(PartReader):
    """A workbook as it was saved. Each part is unpacked only when it is read."""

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
            self._part_names = {info.filename for info in self.zip.infolist()}
            unpacked = sum(info.file_size for info in self.zip.infolist())
            limits.within(unpacked, most_unpacked, "bytes unpacked", self.file, "Remove large sheets.")
            if "mimetype" in self._part_names:
                raise InputError(self.file, f"this is an OpenDocument file (.ods). {_SAVE_AS}")
            self.main = self._find_workbook_part()
            self._read_workbook(self.xml(self.main))

    def __contains__(self, part: str) -> bool:
        return part in self._part_names

    def __getitem__(self, part: str) -> bytes:
        return self.zip.read(part)

    def _find_workbook_part(self) -> str:
        relations = self.all_relations("").values()
        part = next((relation.target for relation in relations if relation.kind == "officeDocument"), "")
        if not part.endswith(".xml") or not str(self.xml(part).tag).endswith("}workbook"):
            raise InputError(self.file, f"this is not an .xlsx workbook. {_SAVE_AS}")
        return part

    def _refuse_other_formats(self) -> None:
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            if "DRMEncrypted".encode("utf-16-le") in self.data:  # how the streams of rights management start
                raise InputError(
                    self.file,
                    "it is encrypted by a sensitivity label or by Restrict Access, so only Office can open "
                    "it. If your organisation allows it, save a copy with a label that does not encrypt.",
                )
            if "EncryptedPackage".encode("utf-16-le") in self.data:
                raise InputError(self.file, "it is protected by a password. Save a copy without one.")
            raise InputError(self.file, f"this is an old .xls file, or one with a password. {_SAVE_AS}")
        if not self.data:
            raise InputError(self.file, "this is an empty file. Restore it, or copy it again.")
        if not self.data.startswith(b"PK"):
            is_table = self.path.suffix.casefold() == ".csv"
            advice = "If it is one of a model's tables, name the model's folder." if is_table else _SAVE_AS
            raise InputError(self.file, f"this is not an .xlsx workbook. {advice}")

    def _read_workbook(self, root: Element) -> None:
        relations = self.all_relations(self.main)
        self.sheets: dict[str, str] = {}  # name to part
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            [relation_id] = [value for key, value in sheet.items() if str(key).endswith("}id")]
            self.sheets[sheet.attrib["name"]] = relations[relation_id].target
        self.names = {  # by sheet (empty for the workbook) and name
            (scope, definition.attrib["name"]): definition.text or ""
            for scope, definition in defined_names(root, list(self.sheets))
        }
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

    @cached_property
    def strings(self) -> list[str]:
        return [rich_text(item) for root in self.related_trees(self.main, "sharedStrings") for item in root]

    @cached_property
    def style_formats(self) -> dict[str, tuple[int, str | None]]:
        """Return the id and any custom code of each style's number format, by its index as cells give it."""
        formats = {}
        for root in self.related_trees(self.main, "styles"):
            custom_codes = {
                number_format.get("numFmtId"): number_format.get("formatCode", "")
                for number_format in root.iterfind("{*}numFmts/{*}numFmt")
            }
            for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
                formats[str(index)] = int(style.get("numFmtId", "0")), custom_codes.get(style.get("numFmtId"))
        return formats

    @cached_property
    def _date_styles(self) -> set[str]:
        return {
            style for style, (format_id, code) in self.style_formats.items() if _shows_date(format_id, code)
        }

    def number_formats(self, sheet: str) -> dict[Position, str]:
        """Return the format's code for each number that has a custom format or is shown as a percentage."""
        with self.guard():
            codes = {
                style: shown
                for style, (format_id, code) in self.style_formats.items()
                if (shown := code or _PERCENT_FORMATS.get(format_id))
            }
            styles = cell_styles(self[self.sheets[sheet]], codes) if codes else {}
        return {at: codes[style] for at, style in styles.items()}

    def hidden_rows(self, sheet: str) -> set[int]:
        """Return the rows that are hidden, by hand or by a filter."""
        with self.guard():
            return set(map(int, _HIDDEN_ROW.findall(self[self.sheets[sheet]])))

    def cells(self, sheet: str) -> Cells:
        if sheet not in self._cells:
            with self.guard():
                self._cells[sheet] = read_cells(self[self.sheets[sheet]], self.strings, self._date_styles)
        return self._cells[sheet]

    def know(self, cells: Mapping[str, Cells]) -> None:
        """Take some sheets as read."""
        self._cells.update(cells)

    def values(self, area: Area) -> list[list[Value]]:
        """Return the stored values of an area, row by row."""
        columns = [self.cells(area.sheet).values.get(column, {}) for column in area.columns]
        by_column = [map(column.get, area.rows) for column in columns]
        return list(map(list, zip(*by_column, strict=True)))

    def rows_with_values(self, sheet: str) -> int:
        """Count the rows that hold a value, without the cost of reading their cells."""
        with self.guard():
            rows = self[self.sheets[sheet]].split(b"</row>")
        return sum(b"</v>" in row or b"</is>" in row for row in rows)

    def merged(self, sheet: str) -> list[tuple[Position, Position]]:
        """Return the first and last cell of each merged range."""
        with self.guard():
            ranges = _MERGED.findall(self[self.sheets[sheet]])
            return [(position(first.decode()), position(last.decode())) for first, last in ranges]

    def date(self, serial: float) -> datetime:
        """Return the date that a number stands for in this workbook."""
        counts_from_1904 = is_on(self.options.get("date1904"))
        epoch = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
        days = min(max(0.0, serial), 2_000_000)  # to stay within the years that datetime allows
        return epoch + timedelta(days=days)


def defined_names(workbook: Element, sheets: Sequence[str]) -> list[tuple[str, Element]]:
    """Return each name's scope and definition, given the workbook's own part and the order of its sheets."""
    names = []
    for definition in workbook.iterfind("{*}definedNames/{*}definedName"):
        index = definition.get("localSheetId")
        names.append((sheets[int(index)] if index else "", definition))
    return names


def _shows_date(format_id: int, code: str | None) -> bool:
    if code is None:  # one of Excel's built-in formats
        return (
            14 <= format_id <= 22 or 27 <= format_id <= 36 or 45 <= format_id <= 47 or 50 <= format_id <= 58
        )
    # openpyxl has this test too, but importing it would double the time that a command takes to start.
    plain = re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", code)  # less literal text, colours and padding
    return any(letter in plain.lower() for letter in "dmyh")
