"""Which people, rates and breakdowns get intervals in a workbook, and what each draw adds up for them.

Each takes columns of Runs, so a workbook cannot have them all. These columns follow those of the run plan
and change none of them. Layout 1 has none.
"""

from dataclasses import dataclass, replace

from dalylayout import contents
from dalylayout.plans.run_plan import Product, RunPlan, in_pieces
from dalymodel.definition.expressions import Column, Expression
from dalymodel.definition.measures import Measure, denominator, standardised_over

# What a model gets without asking.
_SPARE_COLUMNS = 30
_SPARE_FORMULAS = 70_000


@dataclass(frozen=True)
class IntervalTable:
    key: str
    title: str
    measures: tuple[Measure, ...]


@dataclass(frozen=True)
class CertainSum:
    """A product's certain factors, summed for each value of a measure and each group of `grouped`."""

    certain: Expression
    grouped: Expression | None
    by: tuple[str, ...]
    rate: str  # a standardised rate whose weights it is multiplied by, if any


def certain_sum(product: Product, tally: Measure) -> CertainSum:
    return CertainSum(product.certain, product.grouped, tally.by, tally.rate)


class IntervalPlan:
    """A measure's draws come about in one of four ways.

    - It is a line or a total, which the run plan has.
    - It is a *tally*: a sum of products like those, by level or with the weights of a standard.
    - It is a crude rate with a certain denominator, and so a multiple of one of these two.
    - It is a *quotient* of tallies: a rate with an uncertain denominator.
    """

    def __init__(self, runs: RunPlan) -> None:
        self.runs, self.model = runs, runs.model
        self.tables: list[IntervalTable] = []
        self.left_out: list[str] = []  # in words
        self.asked_width = 0  # how many formulas in each draw are there because the model asks for them
        self._spare = _SPARE_FORMULAS
        self._spare_columns = _SPARE_COLUMNS
        self._choose()
        self.measures = _measures(self.tables)
        self.quotients = [measure for measure in self.measures if self.is_quotient(measure)]
        self.tallies = {
            tally: in_pieces(runs.products_of(tally.subject)) for tally in self._tallies(self.measures)
        }
        products = [(p, tally) for tally, pieces in self.tallies.items() for piece in pieces for p in piece]
        self.certain_sums = list(dict.fromkeys(certain_sum(*pair) for pair in products))
        self.steps = runs.further_steps(product for product, _ in products)

    def is_quotient(self, measure: Measure) -> bool:
        return bool(measure.rate) and self.runs.moves(denominator(self.model, measure.rate))

    def is_multiple(self, measure: Measure) -> bool:
        is_crude = bool(measure.rate) and not self.model.settings.rates[measure.rate].standard
        return is_crude and not self.is_quotient(measure)

    def sides(self, quotient: Measure) -> tuple[Measure, Measure]:
        """Return the tallies above and below the line of a quotient."""
        by = quotient.by + standardised_over(self.model, quotient.rate, quotient.by)
        return Measure(quotient.subject, by), Measure(denominator(self.model, quotient.rate), by)

    def _tallies(self, measures: list[Measure]) -> list[Measure]:
        tallies: list[Measure] = []
        for measure in measures:
            if self.is_quotient(measure):
                tallies += self.sides(measure)
                continue
            tally = replace(measure, rate="") if self.is_multiple(measure) else measure
            if self.runs.moves(tally.subject) and not is_in_run_plan(tally):
                tallies.append(tally)
        return list(dict.fromkeys(tallies))

    def _choose(self) -> None:
        """Take all that the model asks for. Of the rest take what is cheap, in the order of its use."""
        model, settings = self.model, self.model.settings
        people = [Column("people", name) for name in contents.reported_nodes(model)]
        if people:
            table = IntervalTable("people", "People", tuple(map(Measure, people)))
            self._offer("people", [table], settings.interval_people is not None)
        for name, rate in settings.rates.items():
            is_free = self.is_multiple(Measure(Column("result", "DALY"), rate=name))
            results = [result for result in model.result_names if is_free or result in model.headlines]
            measures = tuple(Measure(Column("result", result), rate=name) for result in results)
            table = IntervalTable(f"rate/{name}", f"DALYs {name}", measures)
            self._offer(f"the rate '{name}'", [table], bool(rate.standard))
        is_asked = settings.interval_by is not None
        for by in settings.interval_dimensions if is_asked else [(name,) for name in model.strata.summed]:
            self._offer(f"results by {' and '.join(by)}", self._tables_by(by, people), is_asked)

    def _tables_by(self, by: tuple[str, ...], people: list[Column]) -> list[IntervalTable]:
        model, words = self.model, " and ".join(by)
        labels = contents.node_labels(model)
        titled = [
            (name, name, Measure(Column("result", name), by)) for name in model.headlines if model.outcomes
        ]
        for column in filter(self.runs.moves, people):
            titled.append((f"people/{column.name}", f"People: {labels[column.name]}", Measure(column, by)))
        for name in contents.rates_by(model, by):
            titled.append((f"rate/{name}", f"DALYs {name}", Measure(Column("result", "DALY"), by, name)))
        return [
            IntervalTable(f"by/{words}/{key}", f"{title}, by {words}", (measure,))
            for key, title, measure in titled
        ]

    def _offer(self, what: str, tables: list[IntervalTable], is_asked: bool) -> None:
        columns_before, formulas_before = self._size(self.tables)
        columns_after, formulas_after = self._size(self.tables + tables)
        columns, formulas = columns_after - columns_before, formulas_after - formulas_before
        if is_asked:
            self.asked_width += columns
        elif columns <= self._spare_columns and formulas <= self._spare:
            self._spare_columns -= columns
            self._spare -= formulas
        else:
            self.left_out.append(what)
            return
        self.tables += tables

    def _size(self, tables: list[IntervalTable]) -> tuple[int, int]:
        """Return about how many columns of Runs some tables take, and how many formulas in all."""
        groups, measures = self.runs.strata_groups, _measures(tables)
        columns = sum(self._count(measure) for measure in measures if self.is_quotient(measure))
        formulas = 5 * sum(map(self._count, measures))
        every_product: list[Product] = []
        for tally in self._tallies(measures):
            products = self.runs.products_of(tally.subject)
            every_product += products
            columns += self._count(tally) * len(in_pieces(products))
            formulas += self._count(tally) * sum(groups.of(p.grouped).count for p in products if p.grouped)
        columns += sum(groups.of(step).count for step in self.runs.further_steps(every_product))
        return columns, formulas + columns * self.model.settings.draws

    def _count(self, measure: Measure) -> int:
        return len(self.model.strata.scenarios) * len(self.model.strata.combinations(measure.by))


def is_in_run_plan(measure: Measure) -> bool:
    return measure.subject.kind == "result" and not measure.by and not measure.rate


def measure_name(measure: Measure) -> str:
    """Return a measure in words, such as `people(died) by age`. It is a part of keys, so it never changes."""
    subject = measure.subject
    name = subject.name if subject.kind == "result" else f"people({subject.name})"
    if measure.rate:
        name += f", rate {measure.rate}"
    return f"{name} by {' and '.join(measure.by)}" if measure.by else name


def _measures(tables: list[IntervalTable]) -> list[Measure]:
    return list(dict.fromkeys(measure for table in tables for measure in table.measures))
