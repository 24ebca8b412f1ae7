"""Checks what our charts plot, and under which words, against what the model says that they should."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from dalycheck.expected import Expected, expected_charts
from dalycheck.expected.figures.charts import ExpectedChart, ExpectedSeries, Strip
from dalycheck.findings import RESTORE, Finding, Severity, cell_name
from dalycheck.inspection.dependencies import value_at
from dalycheck.inspection.shown.formats import Displayed, distortion
from dalycheck.inspection.shown.names import Vocabulary, names, plain
from dalycheck.inspection.workbook import Inspection
from dalylayout.blocks import LABELS_OR_HEADERS
from dalylayout.looks import CHART_TAG
from dalylayout.wording import WORDING
from dalymodel.reading.grid import as_text
from dalyxlsx.appearance import Appearance
from dalyxlsx.charts import Chart, ChartSeries, Feed, charts_on
from dalyxlsx.references import Spot, address

_MOST_POINTS = 50_000  # that are read from one reference, which may be a whole column


class Problem(NamedTuple):
    severity: Severity
    text: str
    # An update restores the ranges of our series. It keeps what the user typed, added or formatted.
    advice: str = RESTORE


class ChartCheck:
    """`expected` has the blocks at today's inputs, and `as_built` gives them as they were built."""

    def __init__(
        self,
        inspection: Inspection,
        appearance: Appearance,
        expected: dict[str, Expected],
        as_built: Callable[[], dict[str, Expected]],
    ) -> None:
        self.book, self.blocks, self.references = inspection.book, inspection.blocks, inspection.references
        self.appearance, self.expected, self.as_built = appearance, expected, as_built
        self.vocabulary = Vocabulary(self.book.built)

    def findings(self) -> Iterator[Finding]:
        """Yield at most one error and one warning for each of our charts."""
        for sheet, chart, wanted in self.ours():
            problems = list(dict.fromkeys(self._problems(chart, wanted)))
            severity: Severity
            for severity in ("error", "warning"):
                if found := [problem for problem in problems if problem.severity == severity]:
                    more = " Other parts of it differ too." if len(found) > 1 else ""
                    subject = f"The chart '{_title(wanted, self.expected)}' on {sheet}"
                    message = f"{subject} {found[0].text}. {found[0].advice}{more}"
                    yield Finding(severity, "wrong-chart", sheet, "", message)

    # Which charts are ours

    def ours(self) -> Iterator[tuple[str, Chart, ExpectedChart]]:
        """Yield each of our charts that is still there, with its sheet and what it should be.

        No mark of ours survives every spreadsheet's save, so each is the chart that resembles it most.
        """
        everything = expected_charts(self.book.built, self.book.record.layout, self.expected)
        everything.sort(key=lambda chart: chart.sheet)
        for built_sheet, group in itertools.groupby(everything, lambda chart: chart.sheet):
            sheet = self.book.sheets.get(built_sheet)
            if sheet is None:
                continue
            wanted = dict(enumerate(group, 1))
            charts = dict(enumerate(charts_on(self.book.package, sheet)))
            pairs = [(self._likeness(charts[i], wanted[n], n), n, i) for n in wanted for i in charts]
            for likeness, number, index in sorted(pairs, key=lambda pair: -pair[0]):
                if likeness and number in wanted and index in charts:
                    yield sheet, charts.pop(index), wanted.pop(number)

    def _likeness(self, chart: Chart, wanted: ExpectedChart, number: int) -> int:
        """Return how many marks of the sheet's chart with this number a chart has, or 0 if it is not it."""
        has_name = chart.name == f"Chart {number}" or chart.name.startswith(CHART_TAG)
        has_axis = wanted.axis_title in chart.axis_titles
        has_title = self._has_title(chart, wanted)
        plotted = {spot for series in chart.series for spot in self._spots(series.values)}
        shared = sum(not plotted.isdisjoint(self._cells(series.values)) for series in wanted.series)
        if has_title or (has_name and has_axis and shared):
            return 2 * bool(shared) + has_title + has_name + has_axis + shared
        return 0

    def _has_title(self, chart: Chart, wanted: ExpectedChart) -> bool:
        if wanted.title not in self.blocks.found:
            return chart.title.typed == (wanted.title,)
        if chart.title.reference:
            return self._spots(chart.title) == self.blocks.found[wanted.title].spots()
        # LibreOffice saves a title that follows a cell as the text that it had.
        fixed_part = _title(wanted, self.expected).partition(": ")[0]
        return "".join(chart.title.typed).partition(": ")[0] == fixed_part

    # Cells

    def _spots(self, feed: Feed) -> list[Spot]:
        areas = self.references.areas(feed.reference.replace("[0]!", ""), "")
        spots = (
            (area.sheet, (row, column)) for area in areas for row in area.rows for column in area.columns
        )
        return list(itertools.islice(spots, _MOST_POINTS))

    def _points(self, feed: Feed) -> list[Spot]:
        """Return the cells of a feed, less those of rows and columns that were inserted between ours."""
        spots = self._spots(feed)
        ours = [index for index, spot in enumerate(spots) if self.blocks.at(spot)]
        return [
            spot
            for index, spot in enumerate(spots)
            if self.blocks.at(spot) or not (ours and ours[0] < index < ours[-1]) or self._is_number(spot)
        ]

    def _is_number(self, spot: Spot) -> bool:
        return isinstance(value_at(self.book.package, spot), float)

    def _cells(self, strip: Strip) -> list[Spot]:
        block = self.blocks.found[strip.key]
        if strip.row is None:
            return [(block.area.sheet, (row, block.columns[strip.column])) for row in block.rows]
        return [(block.area.sheet, (block.rows[strip.row], column)) for column in block.columns]

    def _texts(self, feed: Feed) -> list[str]:
        """Return the words that a feed shows. Our labels count as built: an edit has its own finding."""
        texts = list(feed.typed)
        for spot in self._points(feed):
            value = value_at(self.book.package, spot)
            if found := self.blocks.at(spot):
                block, index = found
                if block.key in LABELS_OR_HEADERS and block.built.fixed:
                    value = block.built.fixed[index]
                elif block.key in self.expected:
                    value = self.expected[block.key].at(index)
            texts.append(as_text(float(value) if type(value) is int else value))
        return texts

    # What differs

    def _problems(self, chart: Chart, wanted: ExpectedChart) -> Iterator[Problem]:
        missing = list(wanted.series)
        foreign = []
        for series in chart.series:
            points = set(self._points(series.values))
            match = next((one for one in missing if points and points <= set(self._cells(one.values))), None)
            if match:
                missing.remove(match)
                yield from self._series_problems(series, match, wanted)
            else:
                foreign.append(series)
        for series, instead in itertools.zip_longest(foreign, missing):
            if series and instead:
                yield Problem(
                    "error", f"plots {self._source(series.values)} in place of {self._about(instead)}"
                )
            elif series:  # on a stack it raises the total
                severity: Severity = "error" if chart.is_stacked else "warning"
                text = f"also plots {self._source(series.values)}, which is not a part of it"
                yield Problem(severity, text, "Remove that series, or show it in a chart of your own.")
            elif not instead.is_optional:
                yield Problem("warning", f"no longer plots {self._about(instead)}")
        yield from self._title_problems(chart, wanted)
        yield from self._axis_problems(chart, wanted)

    def _series_problems(
        self, series: ChartSeries, wanted: ExpectedSeries, chart: ExpectedChart
    ) -> Iterator[Problem]:
        cells, points = self._cells(wanted.values), self._points(series.values)
        indexes = [cells.index(point) for point in points]
        if not set(cells[: wanted.fewest_points]) <= set(points):
            yield Problem("warning", f"plots only {self._source(series.values)} of {self._about(wanted)}")
        yield from self._category_problems(series, wanted, indexes)
        yield from self._bar_problems(series, wanted, indexes)
        if wanted.name:
            name, others = " ".join(self._texts(series.name)), [other.name for other in chart.series]
            if not name:
                yield Problem("warning", f"has no name for {self._about(wanted)}")
            elif not self._is_named(name, wanted.name, others, self._is_ours(series.name)):
                advice = RESTORE if series.name.reference else "Type a name that says what it is."
                yield Problem("error", f"gives the name '{name}' to {self._about(wanted)}", advice)
        # Charts leave out hidden cells. Those on a sheet of results have a finding of their own.
        if self.blocks.found[wanted.values.key].built.area.sheet == "Chart data":
            view = self.appearance.of(points[0][0])
            if any(row in view.hidden_rows or column in view.hidden_columns for _, (row, column) in points):
                yield Problem(
                    "warning", f"leaves out the hidden cells of {self._about(wanted)}", "Unhide them."
                )

    def _is_ours(self, feed: Feed) -> bool:
        spots = self._points(feed)
        return bool(spots) and all(map(self.blocks.at, spots))

    def _is_named(self, text: str, name: str, others: Sequence[str], is_ours: bool) -> bool:
        if is_ours:  # one of our labels, which may say more
            return names(text, name, others)
        return self.vocabulary.keeps_name(f"{name} (memo) at its", text, name, others)

    def _category_problems(
        self, series: ChartSeries, wanted: ExpectedSeries, indexes: list[int]
    ) -> Iterator[Problem]:
        feed = series.categories
        if not feed.reference and not feed.typed:
            yield Problem("warning", f"has no labels along {self._about(wanted)}")
        elif not self._has_categories(feed, wanted, indexes):
            yield Problem(
                "error",
                f"labels {self._about(wanted)} with {self._source(feed)}, which is not what they are",
            )
        elif not self._is_in_step(feed, series.values):
            yield Problem("warning", _OUT_OF_STEP.format("labels", self._source(feed)))

    def _has_categories(self, feed: Feed, wanted: ExpectedSeries, indexes: list[int]) -> bool:
        if wanted.categories:
            return self._follows(feed, wanted.categories, indexes)
        cells = self.expected[wanted.values.key]
        meanings = cells.row_labels if wanted.values.row is None else cells.headers
        texts, is_ours = self._texts(feed), self._is_ours(feed)
        return len(texts) >= len(indexes) and all(
            not meanings[index] or self._is_named(text, meanings[index], meanings, is_ours)
            for text, index in zip(texts, indexes, strict=False)
        )

    def _bar_problems(
        self, series: ChartSeries, wanted: ExpectedSeries, indexes: list[int]
    ) -> Iterator[Problem]:
        for feed, strip in zip((series.bars_down, series.bars_up), wanted.bars or (None, None), strict=True):
            if not feed.reference and not feed.typed:
                if strip:
                    yield Problem("warning", "has lost its error bars")
            elif not strip:
                text = f"has error bars on {self._about(wanted)} that are not from the model"
                yield Problem("error", text, "Remove them.")
            elif not self._follows(feed, strip, indexes):
                right = _span(self._cells(strip))
                yield Problem("error", f"takes its error bars from {self._source(feed)} in place of {right}")
            elif not self._is_in_step(feed, series.values):
                yield Problem("warning", _OUT_OF_STEP.format("error bars", self._source(feed)))

    def _follows(self, feed: Feed, strip: Strip, indexes: list[int]) -> bool:
        """Return whether a feed starts with the cells of a strip that belong to the points plotted."""
        cells = self._cells(strip)
        return self._points(feed)[: len(indexes)] == [cells[index] for index in indexes]

    def _is_in_step(self, first: Feed, second: Feed) -> bool:
        """Return whether two feeds have their inserted cells, if any, in the same places."""
        gaps = []
        for feed in (first, second):
            points = set(self._points(feed))
            gaps.append([index for index, spot in enumerate(self._spots(feed)) if spot not in points])
        return gaps[0] == gaps[1]

    def _title_problems(self, chart: Chart, wanted: ExpectedChart) -> Iterator[Problem]:
        right, text = _title(wanted, self.expected), " ".join(self._texts(chart.title))
        if plain(text) == plain(right):
            return
        if chart.title.typed and right == WORDING.out_of_date["title"] + text:
            return  # LibreOffice saved it. The chart is blank, and another warning says why
        if chart.title.typed and text == _title(wanted, self.as_built()):
            cause = "it no longer follows the drop-downs, as happens when LibreOffice saves it"
            yield Problem("warning", f"still has the title '{text}': {cause}")
        elif chart.title.reference and any(map(self.blocks.at, self._spots(chart.title))):
            yield Problem("error", f"takes the title '{text}' from {self._source(chart.title)}")
        elif self._names_another_view(text, right):
            fault = f"has the title '{text}', which names something that it does not show"
            yield Problem("error", fault, "Change the title.")

    def _names_another_view(self, text: str, right: str) -> bool:
        """Return whether a typed title names a scenario or a total other than the one that is plotted."""
        model = self.book.built

        def named(title: str, options: Sequence[str]) -> set[str]:
            return {option for option in options if option and names(title, option, options)}

        scenarios = model.strata.scenarios
        totals = [name for name in model.headlines if name != "DALY"]  # any title may speak of DALYs
        # A title with several names compares them, and a chart for no one scenario shows them all.
        is_other_scenario = len(named(text, scenarios)) == 1 and bool(
            named(right, scenarios) - named(text, scenarios)
        )
        is_other_total = len(named(text, totals)) == 1 and named(text, totals) != named(right, totals)
        return is_other_scenario or is_other_total

    def _axis_problems(self, chart: Chart, wanted: ExpectedChart) -> Iterator[Problem]:
        is_share = None if wanted.has_shares else False
        for code in chart.axis_formats:
            if fault := distortion(code, Displayed(1e9, is_share, unit="DALYs")):
                text = f"has an axis whose number format {code} misrepresents the scale"
                yield Problem(fault.severity, text, "Change the format.")

    # Words

    def _source(self, feed: Feed) -> str:
        if not feed.reference:
            return "values that come from no cell"
        spots = self._points(feed)
        about = self.blocks.describe(spots[0], self.expected) if spots else ""
        return feed.reference.replace("$", "") + (f" (from {about})" if about else "")

    def _about(self, series: ExpectedSeries) -> str:
        name = series.name or self.expected[series.values.key].title
        return f"{_span(self._cells(series.values)[: series.fewest_points])} ({name})"


_OUT_OF_STEP = (
    "has its {} ({}) out of step with its numbers, as a row or column was inserted among only one of them"
)


def _title(chart: ExpectedChart, expected: dict[str, Expected]) -> str:
    return str(expected[chart.title].at(0)) if chart.title in expected else chart.title


def _span(spots: list[Spot]) -> str:
    return cell_name(spots[0]) + (f":{address(*spots[-1][1])}" if len(spots) > 1 else "")
