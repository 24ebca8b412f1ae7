"""A workbook's calculated cells that are not as dalybook wrote them, by name and not by address."""

from dataclasses import dataclass

from dalybook._updating.mapping.cell_map import CellMap
from dalybook._updating.mapping.references import BROKEN, Repointer
from dalybook._writer.compose import compose
from dalycheck.agreement import differing
from dalycheck.findings import cell_name, shown
from dalycheck.inspection.blocks import LocatedBlock, values_of
from dalycheck.inspection.constants import changed_constants
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import PICKER, STORED_RUN
from dalylayout.record import checksum
from dalymodel.changes.differences import differences
from dalyxlsx.filling import in_row
from dalyxlsx.references import Token, rewrite, sheet_prefix, skeleton
from dalyxlsx.spelling import same_formula


@dataclass(frozen=True)
class Damage:
    cell: str
    built: str
    now: str
    comparable: str  # `now` at the addresses of a fresh build


def damaged_cells(inspection: Inspection) -> dict[str, Damage]:
    """Return each cell, name or sheet of ours that is not as built, by what it stands for."""
    typed_over = _changed_constants(inspection) | _changed_stored_numbers(inspection)
    return _lost_parts(inspection) | typed_over | _changed_formulas(inspection)


def _lost_parts(inspection: Inspection) -> dict[str, Damage]:
    book, lost = inspection.book, {}
    for key, cause in inspection.blocks.broken.items():
        block = book.record.blocks[key]
        if block.area.sheet in book.sheets:
            lost[f"the name {block.name}"] = Damage("", "intact", f"broken (it {cause})", cause)
    for sheet in book.record.prose:
        if sheet not in book.sheets:
            lost[f"the sheet {sheet}"] = Damage("", "present", "deleted", "deleted")
    for table in inspection.broken_tables:
        lost[f"the data table on {table.first[0]}"] = Damage(
            cell_name(table.first), "intact", table.how, table.how
        )
    return lost


def _changed_constants(inspection: Inspection) -> dict[str, Damage]:
    changed = {}
    for spot, was, now, block in changed_constants(inspection.blocks):
        meaning = (
            f"the run picked on {spot[0]}" if block.key in PICKER else f"{block.built.name}: {shown(was)}"
        )
        changed[meaning] = Damage(cell_name(spot), shown(was), shown(now), shown(now))
    return changed


def _changed_stored_numbers(inspection: Inspection) -> dict[str, Damage]:
    """Compare the random numbers and the stored runs, which the record does not hold, with the model's."""
    book = inspection.book
    blocks = [block for block in inspection.blocks.found.values() if block.built.kind == "stored"]
    if book.built.settings.has_data_table:  # whose numbers follow the inputs
        blocks = [block for block in blocks if block.key not in STORED_RUN]
    changed = {}
    for block in blocks:
        expected = inspection.as_built.get(block.key)
        if expected is None or expected.values.size != block.size:
            continue  # another version built it otherwise
        values, formulas = values_of(block, book.package.values), _with_formulas(inspection, block)
        for index in sorted({*differing(expected, values), *formulas}):
            was, found = expected.at(index), values[index]
            now = f"={formulas[index]}" if index in formulas else shown(found, was)
            meaning = f"{block.built.name}: {expected.describe(index)}"
            changed[meaning] = Damage(cell_name(block.spot(index)), shown(was, found), now, now)
    return changed


def _with_formulas(inspection: Inspection, block: LocatedBlock) -> dict[int, str]:
    """Return the formulas that were typed into a block of numbers, by their index in it."""
    patterns = inspection.package.cells(block.area.sheet).patterns
    return {
        block.rows.index(row) * len(block.columns) + number: inspection.formula(
            (block.area.sheet, (row, column))
        )
        for number, column in enumerate(block.columns)
        for row in patterns.get(column, ())
        if row in block.rows
    }


def _changed_formulas(inspection: Inspection) -> dict[str, Damage]:
    """Compare the formulas with those of a fresh build, at the addresses that they would have there."""
    book, blocks = inspection.book, inspection.blocks
    if not blocks.rewritten:
        return {}
    fresh = compose(book.built, book.built.source, book.user_sheets, book.record.layout.doubts)
    cell_map = CellMap(inspection, book.source(), fresh)
    repointer = Repointer(cell_map)
    # Deleting a row of input breaks the formulas that read it. That is an edit, and is reported as one.
    lost_rows = any(d.is_structural and not d.after for d in differences(book.record.built, cell_map.source))
    damaged = {}
    for key, block in blocks.found.items():
        built = fresh.book.blocks.get(key)
        if key not in blocks.rewritten or not built or built.area.size != block.size:
            continue
        for index in range(block.size):
            sheet, at = spot = block.spot(index)
            row, column = divmod(index, len(block.columns))
            formula, wanted = (
                inspection.formula(spot),
                in_row(built.columns[column][row], built.area.top + row),
            )
            moved = _plain(repointer.formula(formula, sheet, built.area.sheet)[0], built.area.sheet)
            if same_formula(moved, _plain(wanted, built.area.sheet)) or (lost_rows and BROKEN in moved):
                continue
            is_of_a_built_kind = formula and checksum([skeleton(formula)]) in book.record.skeletons
            if is_of_a_built_kind and not book.record.layout.has_todays_formula(key):
                continue
            now = f"={formula}" if formula else shown(book.package.cells(sheet).value(*at))
            meaning = inspection.as_built[key].describe(index)
            damaged[meaning] = Damage(cell_name(spot), f"={wanted}", now, moved or now)
    return damaged


def _plain(formula: str, sheet: str) -> str:
    """Return a formula without its $ signs, its spaces and the name of its own sheet."""

    def spelled(token: Token) -> str | None:
        if token.kind == "area":
            prefix = "" if token.sheet in ("", sheet) else sheet_prefix(token.sheet)
            return prefix + token.text.replace("$", "")
        return None

    return rewrite(formula.replace("TRUE()", "TRUE"), spelled).replace(" ", "").upper()
