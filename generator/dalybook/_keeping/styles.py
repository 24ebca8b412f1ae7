"""Adds the formats that the user's sheets use to the new file's list of styles."""

import copy

from lxml import etree

Element = etree._Element
_FIRST_CUSTOM_FORMAT = 164


class Styles:
    def __init__(self, old: Element | None, new: Element) -> None:
        self.old, self.new = old, new
        self._added: dict[tuple[str, int], str] = {}

    def cell(self, index: int) -> str:
        if ("cellXfs", index) not in self._added:
            self._add("cellXfs", index)
            style = self._list("cellXfs")[-1]
            style.set("xfId", "0")
            for kind in ("font", "fill", "border"):
                style.set(f"{kind}Id", self._add(f"{kind}s", int(style.get(f"{kind}Id", "0"))))
                style.set(f"apply{kind.capitalize()}", "1")
            style.set("numFmtId", self._number_format(style.get("numFmtId", "0")))
            style.set("applyNumberFormat", "1")
        return self._added["cellXfs", index]

    def highlight(self, index: int) -> str:
        return self._add("dxfs", index)

    def _list(self, tag: str) -> Element:
        return next(self.new.iterfind(f"{{*}}{tag}"))

    def _append(self, tag: str, element: Element) -> None:
        self._list(tag).append(copy.deepcopy(element))
        self._list(tag).set("count", str(len(self._list(tag))))

    def _old(self, tag: str) -> list[Element]:
        return [] if self.old is None else self.old.findall(f"{{*}}{tag}/*")

    def _add(self, tag: str, index: int) -> str:
        if (tag, index) not in self._added:
            self._added[tag, index] = str(len(self._list(tag)))
            self._append(tag, self._old(tag)[index])
        return self._added[tag, index]

    def _number_format(self, number: str) -> str:
        custom = [element for element in self._old("numFmts") if element.get("numFmtId") == number]
        if not custom:
            return number
        if ("numFmts", int(number)) not in self._added:
            formats = self._list("numFmts")
            free = max(_FIRST_CUSTOM_FORMAT, *(int(element.attrib["numFmtId"]) + 1 for element in formats))
            self._append("numFmts", custom[0])
            formats[-1].set("numFmtId", str(free))
            self._added["numFmts", int(number)] = str(free)
        return self._added["numFmts", int(number)]
