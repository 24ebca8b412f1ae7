"""Imports: where each imported table came from, and an account that adds up to it."""

import textwrap
from collections.abc import Collection

from dalybook._writer.book import Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import SUM
from dalymodel.definition.account import Account

_ABOUT = "The download behind each imported table, and what became of its numbers."
_LINE_LENGTH = 110


def add(context: Context, taken: Collection[str]) -> None:
    accounts = context.model.source.accounts
    if not accounts:
        return
    sheet = context.book.sheet("Imports", _ABOUT, "imports", taken)
    sheet.widths |= {1: 46, 2: 14, 3: 20, 4: 24}
    for account in accounts:
        _add_account(sheet, account)


def _add_account(sheet: Sheet, account: Account) -> None:
    checksums = [f"The SHA-256 checksum of {file} is {checksum}." for file, checksum in account.files.items()]
    edits = "Edits made in this workbook are marked on the input sheet, and are not counted here."
    lines = [
        line for text in (*account.steps, *checksums, edits) for line in textwrap.wrap(text, _LINE_LENGTH)
    ]
    sheet.heading(account.title, *lines)
    labels, cells, amounts = zip(*account.entries, strict=True)
    table = sheet.table(account.name, "Step", labels)
    table.constants("cells", "Cells", cells, "count")
    entered = table.constants("amounts", "Amount", amounts, "amount")
    total = table.top + table.rows
    sheet.write(total, 1, "Kept", "label strong")
    sheet.write(total, 2, None, "label strong")
    kept = sheet.formulas(f"imports/kept/{account.name}", (total, 3), [SUM(entered.column())])
    kept.strong = [0]
    sheet.row += 1
