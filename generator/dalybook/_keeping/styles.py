"""Adds the formats that the user's sheets use to the new file's list of styles."""

import copy

from lxml import etree

from dalymodel.xlsx.draft import MAIN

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
            for extension in style.findall("{*}extLst"):  # it would point at parts that stay behind
                style.remove(extension)
            for kind in ("font", "fill", "border"):
                style.set(f"{kind}Id", self._add(f"{kind}s", int(style.get(f"{kind}Id", "0"))))
                style.set(f"apply{kind.capitalize()}", "1")
            style.set("numFmtId", self._number_format(style.get("numFmtId", "0")))
            style.set("applyNumberFormat", "1")
        return self._added["cellXfs", index]

    def highlight(self, index: int) -> str:
        is_new, added = ("dxfs", index) not in self._added, self._add("dxfs", index)
        for number_format in self._list("dxfs")[-1].iterfind("{*}numFmt") if is_new else ():
            if int(number_format.get("numFmtId", "0")) >= _FIRST_CUSTOM_FORMAT:
                number_format.set("numFmtId", self._free_number())
        return added

    def keep_palette_and_table_styles(self) -> None:
        for style in self._old("tableStyles"):
            self._append("tableStyles", style)
            for part in self._list("tableStyles")[-1].iterfind("*[@dxfId]"):
                part.set("dxfId", self.highlight(int(part.attrib["dxfId"])))
        if self.old is not None and self.new.find("{*}colors") is None:
            for colours in self.old.iterfind("{*}colors"):
                self._list("tableStyles").addnext(copy.deepcopy(colours))

    def _free_number(self) -> str:
        taken = [int(element.attrib["numFmtId"]) for element in self.new.iterfind(".//{*}numFmt")]
        return str(max([_FIRST_CUSTOM_FORMAT - 1, *taken]) + 1)

    def _list(self, tag: str) -> Element:
        if tag == "numFmts" and self.new.find("{*}numFmts") is None:
            self.new.insert(0, etree.Element(f"{{{MAIN}}}numFmts"))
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
            free = self._added["numFmts", int(number)] = self._free_number()
            self._append("numFmts", custom[0])
            self._list("numFmts")[-1].set("numFmtId", free)
        return self._added["numFmts", int(number)]
