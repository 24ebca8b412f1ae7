"""What floats over a sheet: where each object is anchored, and what a chart plots."""

from dataclasses import dataclass

from dalymodel.xlsx.parts import RELATION_ID, Element, Parts, tag_of
from dalymodel.xlsx.references import LAST_COLUMN, LAST_ROW, Position


def corner(anchor: Element, which: str) -> Position | None:
    """Return the cell under an object's corner, `from` or `to`, if the object is anchored by that one."""
    row = anchor.findtext(f"{{*}}{which}/{{*}}row")
    column = anchor.findtext(f"{{*}}{which}/{{*}}col")
    return (int(row) + 1, int(column) + 1) if row and column else None


def shift(anchor: Element, down: int, across: int, corners: tuple[str, ...] = ("from", "to")) -> None:
    for which in corners:
        for tag, step, limit in (("row", down, LAST_ROW), ("col", across, LAST_COLUMN)):
            for element in anchor.iterfind(f"{{*}}{which}/{{*}}{tag}"):
                element.text = str(min(max(0, int(element.text or 0) + step), limit - 1))


@dataclass
class DrawnChart:
    anchor: Element  # in the sheet's drawing
    properties: Element  # its name and description
    link: Element  # which leads to its part
    part: str
    root: Element  # of that part

    @property
    def name(self) -> str:
        return self.properties.get("name", "")

    @property
    def series(self) -> list[Element]:
        return list(self.root.iter("{*}ser"))

    @property
    def plotted(self) -> list[str]:
        """The reference to the values of each series."""
        return [
            series.findtext("{*}val//{*}f") or series.findtext("{*}yVal//{*}f") or ""
            for series in self.series
        ]

    @property
    def texts(self) -> list[str]:
        """The titles that come from no cell."""
        return [text.text or "" for text in self.root.iter("{*}t")]

    @property
    def kind(self) -> str:
        plots = self.root.iterfind(".//{*}plotArea/*")
        return next((tag_of(plot) for plot in plots if tag_of(plot).endswith("Chart")), "")

    @property
    def fitted(self) -> list[tuple[str, Element, str]]:
        """The axes' number formats and the gap between bars, each with its owner's name and its attribute."""
        return [
            (tag_of(owner), setting, attribute)
            for owner in self.root.iterfind(".//{*}plotArea/*")
            for tag, attribute in (("numFmt", "formatCode"), ("gapWidth", "val"))
            for setting in owner.iterfind(f"{{*}}{tag}")
        ]


def charts_on(parts: Parts, sheet_part: str) -> list[DrawnChart]:
    """Return a sheet's charts, except those that are grouped with other objects."""
    charts = []
    for drawing in parts.related(sheet_part, "drawing"):
        relations = parts.relations(drawing)
        for anchor in parts.tree(drawing):
            link = anchor.find("{*}graphicFrame/{*}graphic/{*}graphicData/{*}chart")
            properties = anchor.find("{*}graphicFrame/*/{*}cNvPr")
            if link is None or properties is None or not tag_of(anchor).endswith("Anchor"):
                continue
            if relation := relations.get(link.get(RELATION_ID, "")):
                part = relation.target
                charts.append(DrawnChart(anchor, properties, link, part, parts.tree(part)))
    return charts
