"""Errors and notes that say where a problem is, why, and what to do next."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import SupportsInt

MOST_ERRORS = 20  # that one run reports


@dataclass(frozen=True)
class Place:
    """Somewhere in a user's file."""

    file: str
    row: int | None = None
    column: str = ""
    sheet: str = ""
    cell: str = ""

    def __str__(self) -> str:
        sheet = f"{self.sheet}!{self.cell}" if self.cell else self.sheet
        row = f"row {self.row}" if self.row and not self.cell else ""
        return ", ".join(part for part in (self.file, sheet, row, self.column) if part)


class DalybookError(Exception):
    """The root of every error that dalybook raises on purpose."""


class InputError(DalybookError):
    """A model, a workbook or an option cannot be used as it is.

    Attributes:
        place: Where the first error is.
        cause: What is wrong there, and what to do next.
        others: Further errors that were found in the same run, and do not follow from the first.
    """

    def __init__(self, place: Place | str, cause: str, others: Iterable["InputError"] = ()) -> None:
        super().__init__(place, cause)
        self.place = place if isinstance(place, Place) else Place(place)
        self.cause = cause
        self.others = list(others)

    @property
    def each(self) -> list["InputError"]:
        """This error and the others, one by one."""
        return [InputError(self.place, self.cause), *self.others]

    def __str__(self) -> str:
        return "\n".join([f"{self.place}: {self.cause}", *map(str, self.others)])


class Errors:
    """Gathers independent errors, so that one run can report them all.

    with Errors() as errors:
        for row in rows:
            with errors.caught():
                read(row)
    """

    def __init__(self) -> None:
        self._found: dict[str, InputError] = {}

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Keep an error for later and go on, unless there are enough already."""
        try:
            yield
        except InputError as error:
            self._add(error)
            if len(self._found) >= MOST_ERRORS:
                raise

    def _add(self, error: InputError) -> None:
        for single in error.each:
            self._found.setdefault(str(single), single)

    def __enter__(self) -> "Errors":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self._add(error)
        elif error:
            return
        if self._found:
            first, *others = list(self._found.values())[:MOST_ERRORS]
            raise InputError(first.place, first.cause, others) from None


@dataclass(frozen=True)
class Note:
    """Something that the user should know, but that does not stop the work.

    With a key it is a warning: a doubt about a number, which the workbook's reader must see as well.
    """

    place: Place
    text: str
    key: str = ""  # a kind and a subject, as in `unit: p_death`. It has no row number, so that it lasts

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known name most like `name`, or None if its similarity (0 to 1) is below `cutoff`."""
    by_lower_case = {option.casefold(): option for option in known}
    matches = get_close_matches(name.casefold()[:200], by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """Return advice for an unknown name: the nearest known one, or else a list of them."""
    options = list(known)
    cutoff = 0.6 if len(options) > 7 else 0.7  # a short list helps more than a poor guess
    if match := nearest(name, options, cutoff):
        return f"Did you mean '{match}'?"
    return f"Use one of: {listing(options)}." if options else "The model has none."


def listing(items: Iterable[str], most: int = 12) -> str:
    """Return the first items joined by commas, as in `a, b and 3 more`."""
    names = list(items)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: SupportsInt, singular: str, plural: str = "") -> str:
    """Return a count with words that agree: `1 formula`, `2,000 formulas`, or with `plural` `2 rows are`."""
    number = int(count)
    return f"1 {singular}" if number == 1 else f"{number:,} {plural or singular + 's'}"


def find(name: str, known: Iterable[str], what: str, place: Place | str) -> str:
    """Return the known name that matches `name`, in another letter case if need be, or raise InputError."""
    options = known if isinstance(known, dict) else dict.fromkeys(known)
    if name in options:
        return name
    alike = [option for option in options if option.casefold() == name.casefold()]
    if len(alike) == 1:
        return str(alike[0])
    raise InputError(place, f"unknown {what} '{name[:100]}'. {suggest(name, options)}")
