"""The shares that added up to a whole in a workbook, which is how it can be told that they no longer do."""

from dalycheck.reference.burden.tree import Evaluation
from dalycheck.reference.checks.plausibility import find_shares
from dalylayout.reader import Workbook
from dalymodel.definition.doubts import Shares


def shares_as_built(book: Workbook) -> list[Shares]:
    """Return the shares that added up at the workbook's last build, or at one before it."""
    if doubts := book.record.layout.doubts:
        return doubts.shares
    return find_shares(Evaluation(book.built, book.built.inputs))
