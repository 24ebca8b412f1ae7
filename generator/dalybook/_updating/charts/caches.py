"""Renews the copy of its numbers that a chart keeps, and that previews and Protected View show."""

import re
from collections.abc import Callable

from dalymodel.reading.grid import as_text
from dalyxlsx.cells import Cells, Value
from dalyxlsx.elements import Element, add_child, remove, tag_of
from dalyxlsx.references import parse_area

_CACHES = ("{*}numCache", "{*}strCache", "{*}multiLvlStrCache", "{*}dlblRangeCache", "{*}lvl")
_OTHER_FILE = re.compile(r"\[[1-9]")
_LONGEST = 100_000  # points

ReadSheet = Callable[[str], Cells | None]  # gives None for a sheet that the update leaves as it is


def renew_caches(chart: Element, read: ReadSheet) -> None:
    """Give each cache its cells' values. Where they are not known, it is removed for Excel to fill again."""
    for cache in list(chart.iter(*_CACHES)):
        parent = cache.getparent()
        formula = None if parent is None else parent.findtext("{*}f")
        if not formula or _OTHER_FILE.search(formula):
            continue
        area = parse_area(formula)
        cells = read(area.sheet) if area else None
        if area and cells is None:
            continue
        is_line = area and area.size <= _LONGEST and 1 in (len(area.rows), len(area.columns))
        if not (area and cells and is_line) or tag_of(cache) not in ("numCache", "strCache"):
            remove(cache)
            continue
        positions = list(area.positions())
        if any(cells.formula(*at) and cells.value(*at) is None for at in positions):
            remove(cache)
        else:
            _fill(cache, [cells.value(*at) for at in positions])


def _fill(cache: Element, values: list[Value]) -> None:
    if tag_of(cache) == "numCache":
        points = {index: repr(value) for index, value in enumerate(values) if isinstance(value, float)}
    else:
        points = {index: as_text(value) for index, value in enumerate(values) if value is not None}
    old = {int(point.attrib["idx"]): point.findtext("{*}v", "") for point in cache.iterfind("{*}pt")}
    counts = cache.findall("{*}ptCount")
    is_same = old.keys() == points.keys() and all(_is_same(old[index], points[index]) for index in old)
    if is_same and all(count.get("val") == str(len(values)) for count in counts):
        return
    for child in cache.findall("*"):
        if tag_of(child) != "formatCode":
            remove(child)
    add_child(cache, "ptCount", {"val": str(len(values))})
    for index, text in points.items():
        add_child(add_child(cache, "pt", {"idx": str(index)}), "v").text = text


def _is_same(first: str, second: str) -> bool:
    try:
        return first == second or f"{float(first):.14g}" == f"{float(second):.14g}"
    except ValueError:
        return False
