"""The incremental analysis, with no macro: strategies are ranked by counting, and compared pair by pair."""

from dalybook._writer.book import Block, Content, Sheet
from dalybook._writer.context import Context
from dalybook._writer.formula import (
    AND,
    COUNT,
    IF,
    INDEX,
    MATCH,
    MAX,
    MIN,
    SUMIF,
    Formula,
    choose,
    count_where,
    formula,
)
from dalybook._writer.functions import SLACK
from dalylayout.wording import WORDING

BASES = {"estimate": "the base case", "mean": "the means of the draws"}


class FrontierColumns:
    """The steps from each strategy's cost and effect to its status and its ICER, on Chart data."""

    def __init__(self, context: Context, basis: str, costs: list[Formula], effects: list[Formula]) -> None:
        self.context, self.basis = context, basis
        sheet = context.sheet("Chart data")
        sheet.heading(
            f"The frontier before sorting, for {BASES[basis]}",
            "A level counts the strategies that are lower, so those that tie share one.",
        )
        self.table = sheet.table(f"frontier {basis}", "Strategy", context.scenarios)
        self.number = self.table.constants("numbers", "As listed", range(1, len(costs) + 1), "index")
        self.cost = self._column("cost", "Cost", costs, "step")
        self.effect = self._column("effect", "Effect", effects, "close")
        self._rank()
        self._find_members()
        self._find_best(sheet)

    def _column(self, name: str, header: str, content: Content, style: str = "count") -> Block:
        return self.table.column(f"frontier/{self.basis}/{name}", header, content, style)

    def _level(self, values: Block, tie: Formula) -> Formula:
        # A blank row that was inserted has no number, and is no strategy.
        return 1 + count_where(self.number.column() > 0, values.column() < values.here() - tie)

    def _rank(self) -> None:
        """Rank by cost. Of equal costs the more effective comes first, and then the one listed first."""
        cost_tie, effect_tie, _ = self.context.book["decision/ties"].cells()
        cost = self._column("cost level", "Level of cost", self._level(self.cost, cost_tie))
        effect = self._column("effect level", "Level of effect", self._level(self.effect, effect_tie))
        same_cost = cost.column().equals(cost.here())
        cheaper = count_where(cost.column() > 0, cost.column() < cost.here())
        better = count_where(same_cost, effect.column() > effect.here())
        earlier = count_where(
            same_cost, effect.column().equals(effect.here()), self.number.column() < self.number.here()
        )
        self.rank = self._column("rank", "Rank", 1 + cheaper + better + earlier)
        as_good = count_where(self.rank.column() < self.rank.here(), effect.column() >= effect.here())
        self.dominated = self._column("dominated", "1 if dominated", IF(as_good > 0, 1, 0))

    def _find_members(self) -> None:
        """Drop a strategy if it costs more per gain to reach it than to go on from it to a dearer one."""
        names, rows = self.context.scenarios, range(len(self.context.scenarios))
        headers = [f"ICER against {name}" for name in names]
        pairs = self.table.columns(f"frontier/{self.basis}/pairs", headers, [self._icers(s) for s in rows])
        is_passed = [
            AND(COUNT(pairs.column(s)) > 0, MAX(pairs.row(s)) > MIN(pairs.column(s)) * (1 + SLACK))
            for s in rows
        ]
        self.extended = self._column(
            "extended", "1 if extendedly dominated", [IF(test, 1, 0) for test in is_passed]
        )
        is_member = self._column(
            "member", "1 if on the frontier", 1 - self.dominated.here() - self.extended.here()
        )
        so_far = count_where(is_member.column().equals(1), self.rank.column() <= self.rank.here())
        self.place = self._column("place", "Place on the frontier", is_member.here() * so_far)
        cost, effect = (
            self._column(f"extra {name}", f"Incremental {name}", self._step(values), style)
            for name, values, style in (("cost", self.cost, "step"), ("effect", self.effect, "step"))
        )
        self.extra_cost, self.extra_effect = cost, effect
        self.icer = self._column(
            "icer", "ICER, or 0", IF(self.place.here() > 1, cost.here() / effect.here(), 0), "step"
        )

    def _icers(self, cheaper: int) -> Formula:
        """Return each strategy's ICER against one that is cheaper, if neither is dominated."""
        is_pair = AND(
            self.rank.here() > self.rank.cell(cheaper),
            (self.dominated.here() + self.dominated.cell(cheaper)).equals(0),
        )
        icer = (self.cost.here() - self.cost.cell(cheaper)) / (self.effect.here() - self.effect.cell(cheaper))
        return IF(is_pair, icer, WORDING.no_value)

    def _step(self, values: Block) -> Formula:
        return IF(self.place.here() > 1, values.here() - self.at_place(values, self.place.here() - 1), 0)

    def _find_best(self, sheet: Sheet) -> None:
        threshold = self.context.formula(self.context.economics.threshold)
        worthwhile = count_where(self.place.column() > 1, self.icer.column() < threshold * (1 - SLACK))
        table = sheet.table(f"best {self.basis}", "At the threshold", ["The best strategy"])
        key = f"frontier/{self.basis}/best"
        self.best_place = table.column(
            f"{key} place", "Place on the frontier", 1 + worthwhile, "count"
        ).cell()
        self.best = table.column(
            key, "As listed", self.at_place(self.number, self.best_place), "count"
        ).cell()

    def at_place(self, values: Block, place: Formula) -> Formula:
        return SUMIF(self.place.column(), place, values.column())

    def name(self, number: Formula) -> Formula:
        return choose(number, self.table.labels.cells())

    def against_comparator(self, values: Block) -> list[Formula]:
        return [value - self.context.pick("comparator", values.cells()) for value in values.cells()]

    def add_line(self) -> None:
        """Add the corners of the frontier, for a chart. Rows past its end repeat the last."""
        sheet = self.context.sheet("Chart data")
        sheet.heading(f"The frontier as a line, for {BASES[self.basis]}", "Each less the comparator's.")
        table = sheet.table(f"line {self.basis}", "Place", range(1, len(self.context.scenarios) + 1))
        place = MIN(table.labels.here(), MAX(self.place.column()))
        for name, header, values in (("effect", "Effect", self.effect), ("cost", "Frontier", self.cost)):
            corner = self.at_place(values, place) - self.context.pick("comparator", values.cells())
            table.column(f"frontier/{self.basis}/line {name}", header, corner, "step")

    def add_sorted(self, sheet: Sheet) -> None:
        """Add the table for the reader, from the cheapest strategy up."""
        economics, words = self.context.economics, WORDING.economics
        table = sheet.table(f"icers {self.basis}", "Rank by cost", range(1, len(self.context.scenarios) + 1))
        rank = table.labels.here()

        def of(values: Block) -> Formula:
            return SUMIF(self.rank.column(), rank, values.column())

        def column(name: str, header: str, content: Formula, style: str) -> Formula:
            return table.column(f"icers/{self.basis}/{name}", header, content, style).here()

        def on_frontier(values: Block) -> Formula:
            return IF(of(self.place) > 1, of(values), "")

        column(
            "names",
            "Strategy",
            INDEX(self.table.labels.column(), MATCH(rank, self.rank.column(), 0)),
            "label",
        )
        cost = column("cost", economics.with_currency("Cost"), of(self.cost), "close")
        effect = column("effect", economics.effect_title, of(self.effect), "close")
        column("extra cost", "Incremental cost", on_frontier(self.extra_cost), "step")
        column("extra effect", "Incremental effect", on_frontier(self.extra_effect), "step")
        column("icer", f"ICER: cost per {economics.effect_unit}", on_frontier(self.icer), "step")
        statuses = [formula(words[status]) for status in ("frontier", "dominated", "extendedly dominated")]
        column("status", "Status", choose(1 + of(self.dominated) + 2 * of(self.extended), statuses), "word")
        column(
            "net benefit", "Net benefit", self.context.formula(economics.threshold) * effect - cost, "close"
        )
