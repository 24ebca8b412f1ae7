"""Expected cells on Imports."""

from dalycheck.expected.block import labelled
from dalycheck.expected.state import State


def expect(state: State) -> None:
    """The sheet adds up each account's entries, which must give the sum of the table that was imported."""
    for account in state.model.source.accounts:
        size = sum(abs(entry.amount) for entry in account.entries)
        title = f"Amount kept of {account.name}"
        state.add(f"imports/kept/{account.name}", title, account.kept, labelled("Kept"), scale=size)
