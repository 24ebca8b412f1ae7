"""Gives one of our charts today's series and titles, and leaves the user's styling as it is."""

import copy

from dalybook._updating.charts.our_charts import built_positions, chart_name, has_our_colour, is_live_title
from dalybook._updating.mapping.moves import Moves
from dalylayout.looks import CHART_TAG, ChartLook
from dalyxlsx.drawings import DrawnChart, colour_of, has_decoration, text_of
from dalyxlsx.elements import Element, insert_in_order, remove, tag_of
from dalyxlsx.references import Spot, parse_area

# The order in which the file format wants the children of a series, a plot, a chart and a title.
_IN_SERIES = (
    *("idx", "order", "tx", "spPr", "invertIfNegative", "pictureOptions", "marker", "explosion", "dPt"),
    *("dLbls", "trendline", "errBars", "cat", "xVal", "val", "yVal"),
)
_IN_PLOT = ("barDir", "grouping", "scatterStyle", "varyColors", "ser", "dLbls", "gapWidth", "overlap")
_IN_CHART = (
    *("title", "autoTitleDeleted", "pivotFmts", "view3D", "floor", "sideWall", "backWall", "plotArea"),
    "legend",
)
_IN_TITLE = ("tx", "layout", "overlay", "spPr", "txPr")
_TITLE = "{*}chart/{*}title/{*}tx"


class Renewal:
    """`old` is in the user's file, and was `built` so. `fresh` is what today's build draws in its place."""

    def __init__(
        self, old: DrawnChart, fresh: DrawnChart, built: ChartLook, moves: Moves, sheet: str
    ) -> None:
        self._old = old
        self._fresh = fresh
        self._built = built
        self._moves = moves
        self._sheet = sheet
        self._name = chart_name(fresh.name, sheet)
        self._old_series = old.series
        self._plotted = dict(zip(old.series, old.plotted, strict=True))
        self._fresh_cells = [_cells(text) for text in fresh.plotted]

        positions = dict(zip(old.series, built_positions(old, built, moves.built_sheets), strict=True))
        self._ours = {series: position for series, position in positions.items() if position is not None}
        missing = [position for position in range(len(built.plotted)) if position not in positions.values()]
        others = [series for series in old.series if series not in self._ours]
        others.sort(key=lambda series: self._old_series.index(series) not in missing)
        # A series with other cells is one of ours if that is missing. The user added the rest.
        self._altered = dict(zip(others, missing, strict=False))
        self._was_altered = bool(missing) and not any("#REF!" in text for text in old.plotted)
        self._kept = self._match_series()

    def _match_series(self) -> dict[int, Element]:
        """Return the old series that means the same as each of today's, by the position of today's."""
        kept: dict[int, Element] = {}
        names = [_cells(series.findtext("{*}tx//{*}f", "")) for series in self._fresh.series]
        for series, built_position in self._ours.items():
            moved = set(self._new_cells(self._plotted[series]))
            # The name still leads there if the numbers do not, as when a new dimension splits them.
            name = self._new_cells(series.findtext("{*}tx//{*}f", ""))
            same = [
                position
                for position, cells in enumerate(self._fresh_cells)
                if moved.intersection(cells) or (name and name == names[position])
            ]
            # A tornado always has the same two series, though layout 1 kept their numbers elsewhere.
            if len(names) == len(self._built.plotted) == 1 or self._fresh.name == f"{CHART_TAG}tornado":
                same = [built_position]
            # One series across all the lines is not any one of the series that each line now has.
            if len(same) == 1:
                kept.setdefault(same[0], series)
        if len(names) == len(self._built.plotted):
            for series, position in self._altered.items():
                kept.setdefault(position, series)
        return kept

    @property
    def is_possible(self) -> bool:
        """Whether the chart can take today's series. Ours may not fit into a chart of another type."""
        return self._old.kind == self._built.kind or len(self._kept) == len(self._fresh_cells)

    def apply(self) -> None:
        users_references = set(self._old.root.iter("{*}f"))
        self._renew_series()
        self._renew_titles()
        self._renew_settings()
        for reference in self._old.root.iter("{*}f"):
            if reference in users_references:  # such as an added series, or labels that are taken from cells
                subject = f"Your series or label in a chart on {self._sheet}"
                reference.text = self._moves.repointed(reference.text or "", self._sheet, subject)
        if self._was_altered:
            self._moves.attention.add(self._name, "had been given other series, and has dalybook's again")

    # Series

    def _renew_series(self) -> None:
        for series, position in (self._ours | self._altered).items():
            if series not in self._kept.values():
                self._remove_series(series, position)
        previous = None
        for position, fresh in enumerate(self._fresh.series):
            if position in self._kept:
                series = self._kept[position]
                self._move_points(series, position)
                self._renew_ranges(series, fresh)
                self._renew_colour(series, fresh)
            else:
                series = copy.deepcopy(fresh)
                self._insert_series(series, previous)
            previous = series
        if self._old.series != self._old_series:
            self._renumber_series()

    def _remove_series(self, series: Element, position: int) -> None:
        if has_decoration(series) or not self._has_our_colour(series, position):
            name = series.findtext("{*}tx//{*}v") or f"number {position + 1}"
            self._moves.attention.add(self._name, f"no longer has the series {name}, which you had styled")
        remove(series)

    def _insert_series(self, series: Element, previous: Element | None) -> None:
        plot = self._plot(self._old)
        if previous is not None and previous in plot:
            previous.addnext(series)
        elif (first := plot.find("{*}ser")) is not None:
            first.addprevious(series)
        else:
            insert_in_order(plot, series, _IN_PLOT)

    def _renumber_series(self) -> None:
        now = self._old.series
        for entry in list(self._old.root.iter("{*}legendEntry")):
            was = self._old_series[_index(entry) :][:1]
            if was and was[0] in now:
                _set_index(entry, now.index(was[0]))
            else:
                remove(entry)
        for position, series in enumerate(now):
            for number in (*series.iterfind("{*}idx"), *series.iterfind("{*}order")):
                number.set("val", str(position))

    def _renew_ranges(self, series: Element, fresh: Element) -> None:
        has_our_type = tag_of(next(series.iterancestors())) == self._built.kind
        is_name_typed = series.find("{*}tx/{*}v") is not None or series.find("{*}tx//{*}strLit") is not None
        if not is_name_typed:
            _take(series, fresh, "tx", _IN_SERIES)
        # A scatter chart has other names for the same two ranges.
        for tags in (("{*}cat", "{*}xVal"), ("{*}val", "{*}yVal")):
            source = next(fresh.iterchildren(*tags))
            if (target := next(series.iterchildren(*tags), None)) is not None:
                target[:] = map(copy.deepcopy, source)
            elif has_our_type:
                insert_in_order(series, copy.deepcopy(source), _IN_SERIES)
        if fresh.find("{*}errBars") is None:
            if self._built.style.get("error bars") and not self._fresh.style["error bars"]:
                remove(series.find("{*}errBars"))
        elif all(series.find(f"{{*}}errBars/{{*}}{end}") is not None for end in ("plus", "minus")):
            for end in ("plus", "minus"):
                replace_content(series, fresh, f"{{*}}errBars/{{*}}{end}")
        elif has_our_type:
            _take(series, fresh, "errBars", _IN_SERIES)

    def _has_our_colour(self, series: Element, position: int) -> bool:
        return has_our_colour(series, self._built.colours[position])

    def _renew_colour(self, series: Element, fresh: Element) -> None:
        """Our colours go by position, so a series that kept its old one could share it with a new series."""
        was = colour_of(series)
        if self._has_our_colour(series, (self._ours | self._altered)[series]) and colour_of(fresh):
            for colour in series.findall("{*}spPr//{*}srgbClr") + series.findall("{*}marker//{*}srgbClr"):
                if colour.get("val", "").upper() == was:
                    colour.set("val", colour_of(fresh))

    def _move_points(self, series: Element, position: int) -> None:
        """Keep the colour or the label that the user gave one column with what that column stands for."""
        if series in self._altered:
            return
        moved, cells = self._new_cells(self._plotted[series]), self._fresh_cells[position]
        for point in list(series.iter("{*}dPt", "{*}dLbl")):
            cell = moved[_index(point)] if _index(point) < len(moved) else None
            if cell in cells:
                _set_index(point, cells.index(cell))
            else:
                remove(point)
                self._moves.attention.add(self._name, "no longer has a point that you had styled")

    def _new_cells(self, reference: str) -> list[Spot | None]:
        """Return where each cell of a range on our sheets is after the update."""
        cell_map = self._moves.cell_map
        cells = _cells(reference)
        moved = [cell_map.cell(cell) if cell[0].casefold() in cell_map.ours else None for cell in cells]
        return [(self._moves.tab(cell[0]), cell[1]) if cell else None for cell in moved]

    # Titles and settings

    def _renew_titles(self) -> None:
        if self._has_our_title():
            self._keep_title_font()
            replace_content(self._old.root, self._fresh.root, _TITLE)
        built, fresh = self._built.texts, self._fresh.texts
        # The chart's own title comes before those of the axes, unless it follows a cell.
        if self._built.live_title and not self._fresh.live_title:
            fresh = fresh[1:]
        elif self._fresh.live_title and not self._built.live_title:
            built = built[1:]
        titles = list(self._old.root.iter("{*}title"))
        for was, today in zip(built, fresh, strict=False):
            title = next((title for title in titles if text_of(title) == was), None)
            if title is not None:
                titles.remove(title)
                if today != was:
                    first, *others = title.iter("{*}t")
                    first.text = today
                    for other in others:
                        other.text = ""
            elif today != was:
                self._name_new_title(today)

    def _keep_title_font(self) -> None:
        """A typed title holds its font with its words. One that follows a cell needs it beside them."""
        typed_font = self._old.root.find(f"{_TITLE}//{{*}}rPr")
        if typed_font is None:
            return
        title = next(typed_font.iterancestors("{*}title"))
        _take(title, next(self._fresh.root.iter("{*}title")), "txPr", _IN_TITLE)
        for font in title.iterfind("{*}txPr//{*}defRPr"):
            font.attrib.update(dict(typed_font.items()))
            if len(typed_font):
                font[:] = map(copy.deepcopy, typed_font)

    def _has_our_title(self) -> bool:
        """Return whether to take today's title, and name one of the user's that may be outdated."""
        if cell := parse_area(self._old.root.findtext(f"{_TITLE}//{{*}}f", "")):
            return cell.sheet not in self._moves.cell_map.book.user_sheets
        if not (self._fresh.live_title or self._built.live_title):
            return False
        # LibreOffice saves a title that follows a cell as plain text, which would go stale.
        typed = "".join(map(text_of, self._old.root.iterfind(_TITLE)))
        ours = [chart.live_title or "".join(chart.texts[:1]) for chart in (self._built, self._fresh)]
        if not typed or any(is_live_title(typed, title) for title in ours):
            return True
        if not is_live_title(*ours):
            self._name_new_title(ours[1])
        return False

    def _name_new_title(self, today: str) -> None:
        self._moves.attention.add(
            self._name, f"keeps your title where dalybook's now says '{today}': check it"
        )

    def _renew_settings(self) -> None:
        """Let each setting that depends on the model follow it, unless the user changed it."""
        old, fresh = self._old, self._fresh
        for was, (owner, today, attribute) in zip(self._built.fitted, fresh.fitted, strict=False):
            for old_owner, setting, _ in old.fitted:
                if old_owner == owner and setting.get(attribute) == was:
                    setting.set(attribute, today.attrib[attribute])
        style, today_style = old.style, fresh.style
        following = {
            name for name in style if style[name] == self._built.style.get(name) != today_style[name]
        }
        if old.kind == self._built.kind:
            for tag in following & {"grouping", "overlap"}:
                _take(self._plot(old), self._plot(fresh), tag, _IN_PLOT)
        if "legend" in following:
            _take(next(old.root.iter("{*}chart")), next(fresh.root.iter("{*}chart")), "legend", _IN_CHART)

    def _plot(self, chart: DrawnChart) -> Element:
        return next(chart.root.iter(f"{{*}}{self._built.kind}"))


def _cells(reference: str) -> list[Spot]:
    area = parse_area(reference)
    return [(area.sheet, at) for at in area.positions()] if area else []


def _index(element: Element) -> int:
    return int(next(element.iter("{*}idx")).attrib["val"])


def _set_index(element: Element, index: int) -> None:
    next(element.iter("{*}idx")).set("val", str(index))


def _take(old: Element, fresh: Element, tag: str, order: tuple[str, ...]) -> None:
    """Give `old` the child that `fresh` has under this name, or none if that has none."""
    remove(old.find(f"{{*}}{tag}"))
    if (child := fresh.find(f"{{*}}{tag}")) is not None:
        insert_in_order(old, copy.deepcopy(child), order)


def replace_content(old: Element, fresh: Element, path: str) -> None:
    """Replace what an element below `old` holds by what its like below `fresh` does, if both have one."""
    target, source = old.find(path), fresh.find(path)
    if target is not None and source is not None:
        target[:] = map(copy.deepcopy, source)
