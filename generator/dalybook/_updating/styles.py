"""Adds the formats that the user's sheets use to the new file's list of styles."""

import copy

from lxml import etree

from dalymodel.xlsx.draft import MAIN

Element = etree._Element
_FIRST_CUSTOM_FORMAT = 164


class Styles:
    """Copies formats from the old file's styles.xml to the new one's, each of them once."""

    def __init__(self, old: Element | None, new: Element) -> None:
        self.old = old
        self.new = new
        self._added: dict[tuple[str, int], str] = {}  # the new index, by list and old index

    def cell(self, index: int) -> str:
        """Copy a cell format, and return its new index."""
        if ("cellXfs", index) not in self._added:
            self._add("cellXfs", index)
            style = self._new_list("cellXfs")[-1]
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
        """Copy the format of a conditional rule or a table, and return its new index."""
        if ("dxfs", index) not in self._added:
            self._add("dxfs", index)
            for number_format in self._new_list("dxfs")[-1].iterfind("{*}numFmt"):
                if int(number_format.get("numFmtId", "0")) >= _FIRST_CUSTOM_FORMAT:
                    number_format.set("numFmtId", self._free_format_id())
        return self._added["dxfs", index]

    def keep_palette_and_table_styles(self) -> None:
        for style in self._old_list("tableStyles"):
            self._append("tableStyles", style)
            for part in self._new_list("tableStyles")[-1].iterfind("*[@dxfId]"):
                part.set("dxfId", self.highlight(int(part.attrib["dxfId"])))
        if self.old is not None and self.new.find("{*}colors") is None:
            for colours in self.old.iterfind("{*}colors"):
                self._new_list("tableStyles").addnext(copy.deepcopy(colours))

    def _free_format_id(self) -> str:
        taken = [int(element.attrib["numFmtId"]) for element in self.new.iterfind(".//{*}numFmt")]
        return str(max([_FIRST_CUSTOM_FORMAT - 1, *taken]) + 1)

    def _new_list(self, tag: str) -> Element:
        if tag == "numFmts" and self.new.find("{*}numFmts") is None:
            self.new.insert(0, etree.Element(f"{{{MAIN}}}numFmts"))
        return next(self.new.iterfind(f"{{*}}{tag}"))

    def _append(self, tag: str, element: Element) -> None:
        self._new_list(tag).append(copy.deepcopy(element))
        self._new_list(tag).set("count", str(len(self._new_list(tag))))

    def _old_list(self, tag: str) -> list[Element]:
        return [] if self.old is None else self.old.findall(f"{{*}}{tag}/*")

    def _add(self, tag: str, index: int) -> str:
        if (tag, index) not in self._added:
            self._added[tag, index] = str(len(self._new_list(tag)))
            self._append(tag, self._old_list(tag)[index])
        return self._added[tag, index]

    def _number_format(self, number: str) -> str:
        custom = [element for element in self._old_list("numFmts") if element.get("numFmtId") == number]
        if not custom:
            return number
        if ("numFmts", int(number)) not in self._added:
            free = self._added["numFmts", int(number)] = self._free_format_id()
            self._append("numFmts", custom[0])
            self._new_list("numFmts")[-1].set("numFmtId", free)
        return self._added["numFmts", int(number)]
