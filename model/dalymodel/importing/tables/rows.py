"""The rows that a recipe keeps, each with its labels and its amount, and the account of them so far."""

from dataclasses import dataclass, field

import numpy as np

from dalybase.errors import Note, Place
from dalymodel.definition.account import Account
from dalymodel.importing.downloads.download import Download, Mask
from dalymodel.importing.questions import Question
from dalymodel.importing.recipe import LIFE_TABLE, MORTALITY, Recipe
from dalymodel.importing.tables import selection
from dalymodel.importing.tables.key_columns import KeyColumn
from dalymodel.importing.tables.measures import blank_sentinels
from dalymodel.importing.values import Amounts
from dalymodel.vocabulary.stated_units import StatedUnit


@dataclass
class Rows:
    download: Download
    recipe: Recipe
    value: str  # the column
    amounts: Amounts  # NaN where a cell has no number
    account: Account
    keys: list[KeyColumn] = field(default_factory=list)  # the dimensions, and the columns summed over
    notes: list[Note] = field(default_factory=list)
    unit: StatedUnit | None = None  # that the file states
    is_added: bool = False  # whether several fall in one stratum
    are_rates: bool = False
    has_absent: bool = False  # whether the file has no row for some labels

    @property
    def dimensions(self) -> list[KeyColumn]:
        return [key for key in self.keys if key.dimension]

    @property
    def summed(self) -> list[KeyColumn]:
        return [key for key in self.keys if not key.dimension]

    def meaning(self, wanted: int, keys: list[KeyColumn] | None = None) -> Mask:
        """Return which rows have a label of this meaning in any of the keys."""
        found = np.zeros(len(self.download), bool)
        for key in self.keys if keys is None else keys:
            if wanted in key.meanings:
                found |= key.of_rows == wanted
        return found

    def place_of(self, key: KeyColumn, label: str) -> Place:
        """Return where a label first stands."""
        return self.download.place(int(np.argmax(key.codes == key.labels.index(label))), key.column)

    def take_out(self, label: str, rows: Mask) -> None:
        self.account.enter(label, int(rows.sum()), -np.nansum(self.amounts[rows]))

    def doubt(self, kind: str, text: str, place: Place | None = None) -> None:
        """Add a warning, which the workbook's reader sees as well."""
        self.notes.append(Note(place or self.download.place(), text, f"{kind}: {self.recipe.name}"))

    def ask(self, question: Question, kind: str, advice: str = "") -> None:
        """Raise a question. A recipe that an earlier release took keeps its numbers, and gets a warning."""
        if not self.recipe.is_released:
            raise question
        self.doubt(kind, f"{question.cause} {advice}".strip(), question.place)


def filtered_rows(download: Download, recipe: Recipe, value: str) -> Rows:
    """Return the rows that `where` keeps, with an account of those that it does not."""
    amounts = download.amounts(value, recipe)
    blank_sentinels(recipe, amounts)
    kept = selection.rows_to_keep(download, recipe)
    account = Account(
        recipe.name, recipe.kind == LIFE_TABLE, download.checksums, is_lookup=recipe.kind == MORTALITY
    )
    sources = " and ".join(map(str, download.places))
    columns = " and ".join(recipe.value.values()) or value
    account.steps.append(f"The numbers come from {sources}, column {columns}.")
    if recipe.where:
        account.steps.append(f"Rows are kept where {selection.describe(recipe)}.")
    account.enter("Read", len(amounts), np.nansum(amounts))
    account.enter("Filtered out", int((~kept).sum()), -np.nansum(amounts[~kept]))
    rows = Rows(download.only(kept), recipe, value, amounts[kept], account)
    for question in download.mislabelled[:1]:
        rows.ask(question, "import sexes")
    return rows
