"""What a workbook remembers of how it was built, on a hidden sheet that survives any spreadsheet's save."""

import base64
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dalymodel import limits
from dalymodel.errors import InputError
from dalymodel.files.toml_settings import FORMAT
from dalymodel.tables import Row, Source, Table
from dalymodel.xlsx.package import Package
from dalymodel.xlsx.references import Area

SHEET = "_dalybook"
_HEADING = "dalybook keeps the model as it was built here. Do not change or delete this sheet."
_CELL_LENGTH = 8000


@dataclass
class Block:
    """A named range of the workbook."""

    name: str
    area: Area
    kind: str  # `formulas`, `fixed` (labels and constants), `stored` (numbers of runs) or `input`
    fixed: list[str | float] | None = None
    checksum: int = 0  # of the formulas' text


@dataclass
class Record:
    built: Source  # what the formulas were written for
    supplied: Source  # what last came from a folder: whatever differs from it is an edit
    has_edits: bool  # whether the workbook was built with edits that exist nowhere else
    blocks: dict[str, Block]
    prose: dict[str, list[str]]  # titles and explanations, by sheet
    drawings: dict[str, int]  # charts, by sheet
    skeletons: list[int]  # checksums of the kinds of formula
    stored_runs: list[str]  # sheets of runs that hold values, not formulas


def checksum(formulas: Iterable[str]) -> int:
    """Blind to the spellings that differ between spreadsheets."""
    text = "\n".join(formulas).replace("'", "").replace("TRUE()", "TRUE")
    return zlib.crc32(text.encode())


def _plain(source: Source) -> dict[str, Any]:
    tables = {
        name: {"columns": table.columns, "keys": table.keys, "rows": [row.cells for row in table.rows]}
        for name, table in source.tables.items()
    }
    return {"toml": source.toml, "tables": tables}


def _source(plain: dict[str, Any], file: str) -> Source:
    tables = {
        name: Table(
            name, table["columns"], [Row(cells) for cells in table["rows"]], tuple(table["keys"]), file
        )
        for name, table in plain["tables"].items()
    }
    return Source(tables, plain["toml"], from_workbook=True)


def record_lines(record: Record) -> list[str]:
    content = vars(record) | {
        "format": FORMAT,
        "built": _plain(record.built),
        "supplied": _plain(record.supplied),
        "blocks": {key: vars(block) for key, block in record.blocks.items()},
    }
    # Base32 has no character that a spreadsheet would escape or take for a formula.
    text = base64.b32encode(zlib.compress(json.dumps(content).encode())).decode()
    return [_HEADING, *(f"#{text[i : i + _CELL_LENGTH]}" for i in range(0, len(text), _CELL_LENGTH))]


def read_record(package: Package) -> Record:
    if SHEET not in package.sheets:
        raise InputError(
            package.file,
            f"dalybook did not build this workbook, or its hidden sheet {SHEET} was deleted. Use a workbook "
            "from `dalybook build`.",
        )
    cells = package.cells(SHEET)
    lines = [text[1:] for at in sorted(cells.filled()) if (text := str(cells.value(*at))).startswith("#")]
    try:
        unpacker = zlib.decompressobj()
        content = json.loads(unpacker.decompress(base64.b32decode("".join(lines)), limits.WORKBOOK_BYTES))
        if not unpacker.eof:
            raise ValueError
        if content.pop("format") > FORMAT:
            raise InputError(
                package.file, "a later version of dalybook built this workbook. Upgrade dalybook."
            )
        blocks = {key: Block(**own | {"area": Area(*own["area"])}) for key, own in content["blocks"].items()}
        sources = {key: _source(content[key], package.file) for key in ("built", "supplied")}
        return Record(**content | sources | {"blocks": blocks})
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, zlib.error):
        cause = (
            f"its hidden sheet {SHEET} is damaged. Restore an earlier "
            "copy, or build it again from its folder."
        )
        raise InputError(package.file, cause) from None
