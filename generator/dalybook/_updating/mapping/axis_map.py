"""Where a sheet's rows, or its columns, are on another version of that sheet."""

from bisect import bisect_left
from collections.abc import Collection, Mapping


class AxisMap:
    """Maps old row numbers to new ones. A known row maps directly; any other moves as its neighbours do.

    In `known`, None stands for a row that is gone. `taken` are the rows that we fill in the other version.
    All of this holds for columns too.
    """

    def __init__(self, known: Mapping[int, int | None], taken: Collection[int], limit: int) -> None:
        self._known = known
        self._taken = taken
        self._limit = limit
        self._steps = {0: 0} | {old: new - old for old, new in known.items() if new is not None}
        self._anchors = sorted(self._steps)

    @property
    def is_unmoved(self) -> bool:
        return all(old == new for old, new in self._known.items())

    def get(self, old: int) -> int | None:
        """Return where a row is now. It is None if the row is gone, or one of ours has taken its place."""
        if old in self._known:
            return self._known[old]
        guesses = self._guesses(old)
        if len(set(guesses)) == 1:
            return guesses[0]
        return next((guess for guess in guesses if guess not in self._taken), None)

    def near(self, old: int) -> int:
        """Return where a row is now, or else the place where it would have been."""
        return self.get(old) or self._guesses(old)[0]

    def _guesses(self, old: int) -> list[int]:
        """Return a row's place by the known row on either side of it, the nearer one first."""
        if old >= self._limit:
            return [self._limit]  # a range to the end of the sheet stays one
        index = max(1, bisect_left(self._anchors, old))
        neighbours = sorted(self._anchors[index - 1 : index + 1], key=lambda anchor: abs(anchor - old))
        return [min(max(1, old + self._steps[anchor]), self._limit) for anchor in neighbours]
