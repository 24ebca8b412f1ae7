"""What a workbook remembers of how it was built, on a hidden sheet that survives any spreadsheet's save."""

import base64
import json
import string
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from dalybase import limits
from dalybase.errors import InputError, Note, Place
from dalylayout.layouts import LAYOUT_VERSION, Layout, Stretch
from dalylayout.looks import Looks, looks_from_json
from dalylayout.released import layout_1, layout_2
from dalylayout.wording import Wording
from dalymodel.definition.account import Account, Entry
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.data_tables import TABLE_NAME
from dalymodel.definition.doubts import Centre, Doubts, Fraction, Seen, Shares
from dalymodel.definition.formats import stated_format
from dalymodel.definition.tables import Row, Source, Table
from dalymodel.vocabulary.stated_units import TYPED_AS_PERCENT
from dalyxlsx.package import Package
from dalyxlsx.references import Area

SHEET = "_dalybook"
_HEADING = "dalybook keeps the model as it was built here. Do not change or delete this sheet."
_MARK = "#"
_CELL_LENGTH = 8000
_AS_DIGITS = str.maketrans(string.ascii_uppercase + "234567", string.digits + string.ascii_lowercase[:22])
# What reading a damaged record may raise
DAMAGED = ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, zlib.error


@dataclass
class RecordedBlock:
    """A named range of the workbook."""

    name: str
    area: Area
    # `formulas`, `fixed` (labels and constants), `stored` (numbers of runs), `input`,
    # or `alias` (a released name for the cells of another block)
    kind: str
    fixed: list[str | float] | None = None
    checksum: int = 0  # of the formulas' text


@dataclass
class Record:
    built: Source  # what the formulas were written for
    supplied: Source  # what last came from a folder: whatever differs from it is an edit
    # Its notes are those that only the folder's files could show, and that bear on a number.
    has_edits: bool  # whether the workbook was built with edits that exist nowhere else
    blocks: dict[str, RecordedBlock]
    prose: dict[str, list[str]]  # titles and explanations, by sheet
    drawings: dict[str, int]  # charts, by sheet
    skeletons: list[int]  # checksums of the kinds of formula
    layout: Layout
    looks: Looks | None = None  # layout 1 did not record them


def checksum(formulas: Iterable[str]) -> int:
    """Return a checksum that is blind to the spellings that differ between spreadsheets."""
    text = "\n".join(formulas).replace("'", "").replace("TRUE()", "TRUE")
    return zlib.crc32(text.encode())


def record_lines(record: Record) -> list[str]:
    """Return the cells of the hidden sheet, from the top down."""
    content = {
        # The layout's version. Release 1.0 reads it under this name, and asks for an upgrade if it is higher.
        "format": record.layout.version,
        "wording": asdict(record.layout.wording),
        "checks": record.layout.checks,
        "stored_runs": record.layout.stored_runs,
        "watched_sheets": record.layout.watched_sheets,
        "guarded": record.layout.guarded,
        "doubts": asdict(record.layout.doubts or Doubts()),
        "from_the_files": [asdict(note) for note in record.supplied.notes if _bears_on_a_number(note)],
        "built": _source_as_json(record.built),
        "supplied": _source_as_json(record.supplied),
        "has_edits": record.has_edits,
        "blocks": {key: vars(block) for key, block in record.blocks.items()},
        "prose": record.prose,
        "drawings": record.drawings,
        "skeletons": record.skeletons,
        "looks": asdict(record.looks) if record.looks else None,
    }
    return [_HEADING, *packed(content, _MARK)]


def packed(content: object, mark: str, sort_keys: bool = False) -> list[str]:
    """Return cells for the hidden sheet. Each starts with a mark, which tells them from others there."""
    # Base32 has no character that a spreadsheet would escape or take for a formula.
    text = base64.b32encode(zlib.compress(json.dumps(content, sort_keys=sort_keys).encode())).decode()
    return [mark + text[start : start + _CELL_LENGTH] for start in range(0, len(text), _CELL_LENGTH)]


def read_record(package: Package) -> Record:
    """Return the record of a workbook of any layout up to the current one."""
    if SHEET not in package.sheets:
        raise InputError(
            package.file,
            f"dalybook did not build this workbook, or its hidden sheet {SHEET} was deleted. Use a workbook "
            "from `dalybook build`. If the sheet was deleted, `dalybook update BOOK --from FOLDER` restores "
            "it and `dalybook extract BOOK FOLDER` recovers the inputs, given the model's own folder.",
        )
    try:
        content = unpacked(package, _MARK)
        if content["format"] > LAYOUT_VERSION:
            cause = "a later version of dalybook built this workbook. Upgrade dalybook."
            raise InputError(package.file, cause)
        return _record(_completed(content, package.file), package.file)
    except DAMAGED:
        advice = "Restore an earlier copy, or build it again from its folder."
        raise InputError(package.file, f"its hidden sheet {SHEET} is damaged. {advice}") from None


def unpacked(package: Package, mark: str) -> Any:
    cells = package.cells(SHEET)
    texts = [str(cells.value(*at)) for at in sorted(cells.filled())]
    data = _from_base32("".join(text[1:] for text in texts if text.startswith(mark)))
    unpacker = zlib.decompressobj()
    content = json.loads(unpacker.decompress(data, limits.WORKBOOK_BYTES))
    if not unpacker.eof:
        raise ValueError("the record is cut short")
    return content


def _from_base32(text: str) -> bytes:
    """Return what base64.b32decode would, as one number in base 32. That is many times as fast."""
    digits = text.rstrip("=").translate(_AS_DIGITS)
    size, spare_bits = divmod(5 * len(digits), 8)
    return (int(digits, 32) >> spare_bits).to_bytes(size)


def _completed(content: dict[str, Any], file: str) -> dict[str, Any]:
    """Return the record of a released layout with all that today's has."""
    if content["format"] == 1:
        return layout_1.completed(content, partial(_source_from_json, file=file))
    if content["format"] == 2:
        return layout_2.completed(content)
    return content


def _record(content: dict[str, Any], file: str) -> Record:
    layout = Layout(
        content["format"],
        Wording(**content["wording"]),
        content["checks"],
        content["stored_runs"],
        _doubts_from_json(content["doubts"]) if content["doubts"] else None,
        content.get("watched_sheets", []),  # none before layout 3
        {key: [Stretch(*each) for each in listed] for key, listed in content.get("guarded", {}).items()},
        content.get("tolerance", TOLERANCE),  # not recorded: only an adapter gives another
    )
    supplied = _source_from_json(content["supplied"], file)
    return Record(
        built=replace(_source_from_json(content["built"], file), as_released=layout.version < 3),
        supplied=replace(supplied, notes=_notes_from_json(content["from_the_files"])),
        has_edits=content["has_edits"],
        blocks={
            key: RecordedBlock(**block | {"area": Area(*block["area"])})
            for key, block in content["blocks"].items()
        },
        prose=content["prose"],
        drawings=content["drawings"],
        skeletons=content["skeletons"],
        layout=layout,
        looks=looks_from_json(content["looks"]) if content["looks"] else None,
    )


def _bears_on_a_number(note: Note) -> bool:
    return bool(note.key) or note.text.endswith(TYPED_AS_PERCENT)


def _notes_from_json(notes: list[dict[str, Any]]) -> list[Note]:
    return [Note(Place(**note["place"]), note["text"], note["key"]) for note in notes]


def _doubts_from_json(content: dict[str, Any]) -> Doubts:
    return Doubts(
        [Shares(**shares | {"over": tuple(shares["over"])}) for shares in content["shares"]],
        [Fraction(**fraction) for fraction in content["fractions"]],
        {key: Seen(seen["cases"], _notes_from_json(seen["notes"])) for key, seen in content["seen"].items()},
        _notes_from_json(content["fixed"]),
        [Centre(**centre) for centre in content.get("centres", [])],  # none before layout 3
    )


def _source_as_json(source: Source) -> dict[str, Any]:
    tables = {
        name: {
            "columns": table.columns,
            "text_columns": table.text_columns,
            "keys": table.keys,
            "rows": [row.cells for row in table.rows],
            "accounts": [vars(account) for account in table.accounts],
        }
        for name, table in source.tables.items()
    }
    return {"toml": source.toml, "tables": tables}


def _source_from_json(content: dict[str, Any], file: str) -> Source:
    tables, format = {}, stated_format(content["toml"])
    for name, table in content["tables"].items():
        if not TABLE_NAME.fullmatch(name):  # `extract` names a file after it
            raise ValueError("no table can have this name")
        rows = [Row(cells) for cells in table["rows"]]
        accounts = tuple(
            Account(**account | {"entries": [Entry(*entry) for entry in account["entries"]]})
            for account in table["accounts"]
        )
        tables[name] = Table(
            name,
            table["columns"],
            rows,
            tuple(table["keys"]),
            file,
            text_columns=tuple(table["text_columns"]),
            accounts=accounts,
            format=format,
        )
    return Source(tables, content["toml"], from_workbook=True)
