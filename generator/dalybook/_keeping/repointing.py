"""Rewrites a formula of the old workbook for the new one, and says what the user has to check."""

from functools import cached_property

from dalybook._keeping.moves import RESHAPED, Moves
from dalymodel.xlsx.references import Token, moved, rewrite, sheet_prefix

BROKEN = "#REF!"


class Repointer:
    def __init__(self, moves: Moves) -> None:
        self.moves, self.book, self.new = moves, moves.book, moves.new
        self.keys = {block.name.casefold(): key for key, block in self.book.record.blocks.items()}

    @cached_property
    def _lost_tables(self) -> set[str]:
        """The names of the Excel tables that the user laid over our sheets."""
        package = self.book.package
        with package.guard():
            return {
                package.xml(part).get("displayName", "").casefold()
                for sheet in self.book.sheets.values()
                for part in package.related(package.sheets[sheet], "table")
            }

    def formula(self, text: str, sheet: str, new_sheet: str) -> tuple[str, list[str]]:
        """A formula that stood on `sheet`, re-pointed; and whatever about it the user has to look at."""
        doubts: list[str] = []

        def change(token: Token) -> str | None:
            if token.kind == "function" and token.text.upper() in ("INDIRECT", "OFFSET"):
                doubts.append(f"uses {token.text.upper()}, whose target cannot be followed: check it")
            if token.kind in ("name", "table") and token.text.casefold() in self._lost_tables:
                doubts.append(f"read the Excel table {token.text}, which was not kept: it now shows {BROKEN}")
                return BROKEN
            if token.kind == "name":
                return self._name(token, sheet, doubts)
            return self._reference(token, sheet, new_sheet, doubts) if token.kind == "area" else None

        repointed = rewrite(text, change)
        if ":" in text and repointed != text and ":" in rewrite(text, lambda _: ""):  # as in B7:INDEX(...)
            doubts.append("joins cells that have moved into a range: check it")
        return repointed, doubts

    def _reference(self, token: Token, sheet: str, new_sheet: str, doubts: list[str]) -> str | None:
        if ":" in token.sheet and "[" not in token.sheet:
            doubts.append(f"reads across the sheets {token.sheet}: check it")
        own = self.moves.ours.get((token.sheet or sheet).casefold())
        if not own:
            return None
        old = token.area(sheet)._replace(sheet=own[0])
        new, doubt = self.moves.area(old)
        was = sheet_prefix(old.sheet) + token.text.replace("$", "")
        if new is None:
            doubts.append(f"read {was}, which {doubt}: it now shows {BROKEN}")
            return BROKEN
        cells = moved(token._replace(sheet=""), new)
        if doubt:
            now = sheet_prefix(new.sheet) + cells.replace("$", "")
            doubts.append(f"read {was}, which {doubt}: check that {now} is right")
        return sheet_prefix(new.sheet) + cells if token.sheet or new.sheet != new_sheet else cells

    @cached_property
    def _local_names(self) -> set[tuple[str, str]]:
        """Those of the user's sheets hide the workbook's."""
        own = self.book.own_sheets
        return {(scope, name.casefold()) for scope, name in self.book.package.names if scope in own}

    def _name(self, token: Token, sheet: str, doubts: list[str]) -> str | None:
        name, key = token.text, self.keys.get(token.text.casefold())
        is_elsewhere = "[" in token.sheet and token.sheet != "[0]"  # a chart calls its own file [0]
        if key is None or is_elsewhere or (token.sheet or sheet, name.casefold()) in self._local_names:
            return None
        if key not in self.new.book.blocks:
            doubts.append(f"used the name {name}, which is no longer in the workbook: it now shows {BROKEN}")
            return BROKEN
        old, new = self.book.areas.get(key), self.new.book[key]
        if old and (old.size > 1 or new.area.size > 1) and self.moves.area(old) != (new.area, ""):
            doubts.append(f"uses the name {name}, which {RESHAPED}: check it")
        return None if new.name == name else "[0]!" * (token.sheet == "[0]") + new.name
