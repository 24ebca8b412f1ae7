"""Makes the bytes of an updated workbook: the user's own file, with today's sheets in it."""

from collections.abc import Sequence

from dalybase.errors import InputError, listing
from dalybook._building import compose_and_calculate
from dalybook._updating.carry.cells import changing_sheets, spills_on_our_sheets
from dalybook._updating.carry.notes import input_formula_places, place_notes
from dalybook._updating.detect.user_work import has_user_edits, with_names_mended
from dalybook._updating.inputs import input_formulas
from dalybook._updating.mapping.as_built import built_sheets
from dalybook._updating.mapping.built_sheet import BuiltSheet
from dalybook._updating.mapping.cell_map import CellMap
from dalybook._updating.mapping.moves import Moves
from dalybook._updating.splice import splice
from dalybook._updating.user_results import spilled_cells, users_results
from dalybook._writer.rendering.render import render_parts
from dalycheck.findings import cell_name
from dalycheck.inspection.earlier_doubts import earlier_doubts
from dalycheck.inspection.workbook import Inspection
from dalycheck.reference.results import ModelResults
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
from dalymodel.changes.renames import Rename
from dalymodel.definition.tables import Source
from dalyxlsx.cells import Value
from dalyxlsx.references import Spot

_MOST_ROUNDS = 5  # of rebuilding, for formulas typed into inputs to settle


def rebuild(old: Inspection, source: Source, supplied: Source, renames: Sequence[Rename] = ()) -> "Rebuilt":
    """Build the workbook of `source`, with the user's work from the old one.

    The user's formulas get new results. If one of them is typed into an input, that changes the model in
    turn, so the workbook is built again until the inputs settle. `renames` are those that `source` has
    from elsewhere than the old workbook.
    """
    old = with_names_mended(old)
    source = input_formulas.with_first_guess(old, source)
    as_built = built_sheets(old)
    for _ in range(_MOST_ROUNDS):
        rebuilt = Rebuilt(old, as_built, source, supplied, renames)
        if not old.user_formulas:
            return rebuilt
        new = Inspection(rebuilt.opened(rebuilt.data))
        results = users_results(new, spilled_cells(old.book) | spills_on_our_sheets(rebuilt.moves), old)
        input_results = {spot: results[spot] for spot in new.input_formulas if spot in results}
        next_source = input_formulas.with_results(source, new.book, input_results)
        if next_source is source:
            rebuilt.store_results(new, results)
            return rebuilt
        source = next_source
    raise InputError(
        old.book.file, "a formula that you typed into an input depends on its own result. Type a number."
    )


class Rebuilt:
    """The workbook of a model, with the user's work from the old one.

    Attributes:
        source: The inputs that it is built from.
        supplied: The folder's inputs, which the next update merges against.
        data: The bytes of the file.
    """

    def __init__(
        self,
        old: Inspection,
        as_built: list[BuiltSheet],
        source: Source,
        supplied: Source,
        renames: Sequence[Rename],
    ) -> None:
        self.old = old
        self.source = source
        self.supplied = supplied
        self.results = ModelResults(resolve(source), earlier_doubts(old.book))
        context, self.engine = compose_and_calculate(self.results, supplied, old.book.user_sheets)
        self.moves = Moves(CellMap(old, old.book.source(), context, renames), as_built)
        place_notes(self.moves)  # before the sheets are written, as it may add one
        self._input_formulas = input_formula_places(self.moves)
        self._fresh, self._record = render_parts(
            context, supplied, has_user_edits(old.book, source, supplied)
        )
        self._splice({})

    def _splice(self, results: dict[Spot, Value]) -> None:
        assert self._record.looks
        self.data, self._known = splice(
            self._fresh, self._record.looks, self.moves, self._input_formulas, results
        )

    def opened(self, data: bytes) -> Workbook:
        """Open `self.data`, or the same with its log. The sheets that kept their rows are not read again."""
        book = Workbook(self.old.package.path, data)
        book.package.know(self._known)
        return book

    def has_other_formulas_than(self, book: Workbook) -> bool:
        """Whether any differs from those that a workbook was built with, and so was not probed then."""
        old, new = (
            {key: (block.area, block.checksum) for key, block in record.blocks.items()}
            for record in (book.record, self._record)
        )
        return old != new

    @property
    def attention(self) -> list[str]:
        """What was not carried over, or needs a look."""
        return self.moves.attention.lines()

    def store_results(self, new: Inspection, results: dict[Spot, Value]) -> None:
        """Store the new results of the user's formulas. One with no new result is left without any."""
        self._splice(results)
        steady = set(self.old.book.user_sheets) - changing_sheets(self.old.book)
        without_result = new.user_formulas.difference(results, new.input_formulas)
        if cells := [cell_name(spot) for spot in sorted(without_result) if spot[0] not in steady]:
            subject = f"No result is stored for {listing(cells, 8)}."
            self.moves.attention.add(subject, "Excel calculates it once editing is enabled")
