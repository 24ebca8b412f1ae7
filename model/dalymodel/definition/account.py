"""The account of an import: where a table came from, and what became of every amount in the file."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Entry(NamedTuple):
    label: str
    cells: int  # of the file's column of values
    amount: float  # negative if it was taken out


@dataclass
class Account:
    """The entries add up to `kept`."""

    name: str
    is_life_table: bool = False
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 checksum of each
    steps: list[str] = field(default_factory=list)  # how the file was read, in words
    entries: list[Entry] = field(default_factory=list)
    kept: float = 0.0  # the sum of the table's values
    is_lookup: bool = False

    @property
    def title(self) -> str:
        if self.is_lookup:
            return f"The lookup {self.name}"
        return f"The life table {self.name}" if self.is_life_table else f"The table {self.name}"

    def enter(self, label: str, cells: int, amount: float) -> None:
        """Add an entry, unless it concerns nothing."""
        if cells or amount:
            self.entries.append(Entry(label, int(cells), float(amount) + 0.0))  # + 0.0 turns -0 into 0

    def __str__(self) -> str:
        rows = [(label, f"{cells:,}" if cells else "", amount) for label, cells, amount in self.entries]
        rows.append(("Kept", "", self.kept))
        width = max(len(label) for label, _, _ in rows)
        lines = [f"{'':{width}}  {'Cells':>9}  {'Amount':>16}"]
        lines += [f"{label:{width}}  {cells:>9}  {shown(amount):>16}" for label, cells, amount in rows]
        return "\n".join([*self.steps, *lines])


def shown(amount: float) -> str:
    """Return an amount for a message, such as 1,524 or 0.0315."""
    return f"{amount:z,.10g}"
