"""A workbook's table of shared strings, rewritten around the strings that must keep their numbers."""

import copy
import itertools
from collections.abc import Collection

from lxml import etree

from dalyxlsx.elements import Element, add_child, tag_of


class SharedStrings:
    """Gives out the places of strings that are no longer used, so that the table does not grow."""

    def __init__(self, root: Element, pinned: Collection[int]) -> None:
        self._root = root
        before = root.findall("{*}si")
        # The strings that have formats within them, by their old numbers.
        self.formatted = {number: item for number, item in enumerate(before) if item.find("{*}r") is not None}
        self._items = {number: before[number] for number in sorted(pinned)}
        self._numbers = {_content(item): number for number, item in self._items.items()}
        self._free = (number for number in itertools.count() if number not in self._items)

    def number(self, item: Element) -> str:
        """Return the number of a string, which is added if it is new."""
        content = _content(item)
        if content not in self._numbers:
            number = self._numbers[content] = next(self._free)
            self._items[number] = copy.deepcopy(item)
        return str(self._numbers[content])

    def save(self) -> None:
        self._root[:] = []
        for number in range(max(self._items, default=-1) + 1):
            if number in self._items:
                self._root.append(self._items[number])
            else:
                add_child(add_child(self._root, "si"), "t")
        for count in ("count", "uniqueCount"):  # these are optional
            self._root.attrib.pop(count, "")


def _content(item: Element) -> str | bytes:
    if len(item) == 1 and tag_of(item[0]) == "t":
        return item[0].text or ""
    return etree.tostring(item, with_tail=False)
