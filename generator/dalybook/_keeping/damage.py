"""A workbook's calculated cells that are not as dalybook wrote them, by name and not by address."""

from dataclasses import dataclass

from dalybook._keeping.moves import Moves
from dalybook._keeping.repointing import BROKEN, Repointer
from dalybook._writer.compose import compose
from dalycheck import engines
from dalycheck.compare import shown
from dalycheck.findings import cell_name
from dalycheck.inspection import Inspection
from dalymodel.merge import differences
from dalymodel.xlsx.references import Token, rewrite, sheet_prefix, skeleton


@dataclass(frozen=True)
class Damage:
    cell: str
    built: str
    now: str
    comparable: str  # `now` at the addresses of a fresh build


def damaged_cells(inspection: Inspection) -> dict[str, Damage]:
    """By the quantity and stratum that each cell stands for."""
    book, blocks = inspection.book, inspection.blocks
    found = {
        f"the name {book.record.blocks[key].name}": Damage("", "intact", f"broken (it {cause})", cause)
        for key, cause in blocks.broken.items()
        if book.record.blocks[key].area.sheet in book.sheets
    }
    for sheet in book.record.prose:
        if sheet not in book.sheets:
            found[f"the sheet {sheet}"] = Damage("", "present", "deleted", "deleted")
    for spot, was, now, block in inspection.constants_not_as_built():
        found[f"{block.built.name}: {shown(was)}"] = Damage(
            cell_name(spot), shown(was), shown(now), shown(now)
        )
    if not blocks.rewritten:
        return found
    fresh = compose(book.built, book.built.source, engines.load, book.own_sheets)
    moves = Moves(inspection, book.source(), fresh)
    repointer = Repointer(moves)
    # Deleting a row of input breaks the formulas that read it. That is an edit, and is reported as one.
    lost_rows = any(d.is_structural and not d.after for d in differences(book.record.built, moves.source))
    for key, block in blocks.found.items():
        built = fresh.book.blocks.get(key)
        if key in blocks.rewritten and built and built.area.size == block.size:
            for index in range(block.size):
                (sheet, at), (row, column) = block.spot(index), divmod(index, len(block.columns))
                formula, wanted = inspection.formula((sheet, at)), built.columns[column][row]
                moved = _plain(repointer.formula(formula, sheet, built.area.sheet)[0], built.area.sheet)
                # The count of a table's rows reads a range that stretches with every inserted row.
                stretched = key == "built/filled" and skeleton(formula) == skeleton(wanted)
                if (
                    moved != _plain(wanted, built.area.sheet)
                    and not stretched
                    and not (lost_rows and BROKEN in moved)
                ):
                    now = f"={formula}" if formula else shown(book.package.cells(sheet).value(*at))
                    found[moves.old_meanings[key].describe(index)] = Damage(
                        cell_name((sheet, at)), f"={wanted}", now, moved or now
                    )
    return found


def _plain(formula: str, sheet: str) -> str:
    """Without the spellings that differ between spreadsheets."""

    def spelled(token: Token) -> str | None:
        if token.kind == "area":
            return (sheet_prefix(token.sheet) if token.sheet not in ("", sheet) else "") + token.text.replace(
                "$", ""
            )
        return repr(float(token.text)) if token.kind == "number" else None

    return rewrite(formula.replace("TRUE()", "TRUE"), spelled).replace(" ", "").upper()
