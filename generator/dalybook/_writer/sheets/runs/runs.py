"""One-way and Runs: a row for each set of parameter values."""

from dalybook._writer.book import Block, SheetTable
from dalybook._writer.context import Context, StandIns
from dalybook._writer.formula import (
    CHOOSE,
    GAMMA_INV,
    IF,
    MAX,
    NORM_S_DIST,
    NORM_S_INV,
    SUMPRODUCT,
    TRUE,
    Formula,
    product,
    reads_as,
    signed_total,
    total,
)
from dalybook._writer.sampling import one_way_runs, uniforms
from dalybook._writer.sheets.calculations import distributions
from dalybook._writer.sheets.runs import factors
from dalylayout.plans.run_plan import DRAWS, Limit, Product, Rewards
from dalylayout.plans.stored_runs import SHEETS
from dalymodel.definition.expressions import Expression, Name, show
from dalymodel.definition.model import Uncertain
from dalymodel.resolve.strata_groups import Grouping, rule_at


def _labels(context: Context, kind: str) -> list[str | float]:
    if kind == DRAWS:
        return list(range(1, context.model.settings.draws + 1))
    bars = context.model.captions.with_names(bar.label for bar in context.model.bars)
    return [f"{bar}, {side}" for bar in bars for side in ("lower", "upper")]


def new_table(context: Context, kind: str, spare_rows: int = 0) -> SheetTable:
    sheet = context.sheet(SHEETS[kind])
    table = sheet.table(
        "runs", "Draw" if kind == DRAWS else "Run", _labels(context, kind), spare_rows=spare_rows
    )
    sheet.freeze, sheet.widths[1] = (table.top, 2), 10
    return table


def one_way_values(context: Context, varied: Formula, side: Formula) -> dict[Uncertain, Formula]:
    """Return each row's value while the bar with the number `varied` is at one of its bounds."""
    numbers = {row: number for number, bar in enumerate(context.model.bars, 1) for row in bar.rows}
    fields = distributions.fields(context)
    bound = {row: CHOOSE(side, *distributions.one_way_ends(cells)) for row, cells in fields.items()}
    bound = {row: reads_as(either, "its lower or its upper bound") for row, either in bound.items()}
    values = {}
    for row, number in numbers.items():
        # The other shares of a Dirichlet group give way in proportion.
        others = [other for other in context.model.dirichlet.get(row.group, []) if other is not row]
        room = [IF(varied.equals(numbers[o]), (1 - bound[o]) / (1 - fields[o]["value"]), 1) for o in others]
        values[row] = IF(varied.equals(number), bound[row], product([fields[row]["value"], *room]))
    return values


def correlated_uniforms(context: Context, normal: list[Formula]) -> list[Formula]:
    """Return the uniform number of each correlated row, from their independent normal scores."""
    weights = [context.book[f"cholesky/{row.label}"].across() for row in context.model.correlated]
    scores = [total(weight * normal[j] for j, weight in enumerate(row)) for row in weights]
    return [NORM_S_DIST(score, TRUE) for score in scores]


def gamma_draws(context: Context, u: dict[str, Formula]) -> dict[Uncertain, Formula]:
    """Return the gamma behind each Dirichlet share. `u` has the uniform number of each stream."""
    fields = distributions.fields(context)
    return {
        row: GAMMA_INV(u[row.stream], fields[row]["first"], 1) for row in context.model.drawn if row.group
    }


def drawn_values(
    context: Context, u: dict[str, Formula], gammas: dict[Uncertain, Formula]
) -> dict[Uncertain, Formula]:
    model, fields, values = context.model, distributions.fields(context), {}
    for row in model.drawn:
        if row.group:
            values[row] = gammas[row] / total(gammas[other] for other in model.dirichlet[row.group])
        else:
            values[row] = distributions.quantile(row.distribution, fields[row], u[row.stream])
    return values


class LiveRuns:
    def __init__(self, context: Context, kind: str) -> None:
        self.context, self.kind, self.plan = context, kind, context.plans[kind]
        self.table = new_table(context, kind)
        self.values: dict[Uncertain, Formula] = {}
        self.steps: dict[Expression, Block] = {}
        values = self._draws() if kind == DRAWS else self._one_way()
        self.table.band("Parameters")
        for row, value in values.items():
            header = context.model.captions.parameter(row.label).with_name
            self.values[row] = self.table.column(f"{kind}/value/{row.label}", header, value).here()
        if self.plan.steps:
            self.table.band("Steps")
        for step in self.plan.steps:
            self.add_step(step)
        self._results(factors.certain_totals(context, kind, self.table.sheet, self.steps))
        if self.plan.limits:
            self.table.band("Checks")
            distances = [total(map(self._outside, limits)) for limits in self.plan.limits]
            headers = [f"Distance outside a valid range, part {n}" for n in range(1, len(distances) + 1)]
            self.table.columns(f"{kind}/outside", headers, distances, "gap")
        add_chosen(context, kind, self.table)

    def _one_way(self) -> dict[Uncertain, Formula]:
        headers, columns = ["Parameter varied", "1 lower, 2 upper"], one_way_runs(self.context.model)
        driver = self.table.stored("one-way/driver", headers, columns, "index")
        return one_way_values(self.context, driver.here(0), driver.here(1))

    def _draws(self) -> dict[Uncertain, Formula]:
        context, model, table = self.context, self.context.model, self.table
        table.band("Latin hypercube (constants)")
        headers = [f"Uniform: {label}" for label in model.streams.values()]
        driver = table.stored("draws/driver", headers, uniforms(model, table.rows), "uniform")
        u = {stream: driver.here(index) for index, stream in enumerate(model.streams)}
        if rows := model.correlated:
            headers = [f"Normal score: {row.stream_label}" for row in rows]
            normal = table.columns("draws/normal", headers, [NORM_S_INV(u[row.stream]) for row in rows])
            formulas = correlated_uniforms(context, [normal.here(index) for index in range(len(rows))])
            headers = [f"Correlated uniform: {row.stream_label}" for row in rows]
            correlated = table.columns("draws/correlated", headers, formulas)
            u |= {row.stream: correlated.here(index) for index, row in enumerate(rows)}
        if gammas := gamma_draws(context, u):
            block = table.columns(
                "draws/gamma", [f"Gamma: {row.label}" for row in gammas], list(gammas.values())
            )
            gammas = {row: block.here(index) for index, row in enumerate(gammas)}
        return drawn_values(context, u, gammas)

    def formula(self, expression: Expression, stratum: int) -> Formula:
        """Return an expression in this run, for one stratum."""
        drawn = StandIns(self.values)

        def lookup(part: Expression) -> Formula | None:
            if part in self.steps:
                return self.steps[part].here(int(self.plan.strata_groups.of(part).group[stratum]))
            if isinstance(part, Name) and part.name in self.plan.moving:
                model = self.context.model
                return self.context.formula(
                    rule_at(model, model.quantities[part.name], stratum, drawn.of_rule), stratum, lookup
                )
            return drawn.cells.get(part)

        return self.context.formula(expression, stratum, lookup)

    def add_step(self, step: Expression) -> None:
        title = self.context.model.captions.parameter(step.name).with_name if isinstance(step, Name) else ""
        headers = [
            f"{title or factors.in_words(step)}: {label}".rstrip(": ") for label in self.plan.labels(step)
        ]
        formulas = [self.formula(step, stratum) for stratum in self.plan.strata_groups.of(step).first]
        key = f"{self.kind}/step/{self.plan.step_names[step]}"
        self.steps[step] = self.table.columns(key, headers, formulas)

    def term(self, part: Product, sums: Block, row: int) -> tuple[int, Formula]:
        """Return a product's sign, and its value in this run from one row of its certain sums."""
        if part.grouped:
            summed = SUMPRODUCT(sums.row(row), self.steps[part.grouped].this_row())
        else:
            summed = sums.cell(row)
        return part.sign, product([summed, *(self.formula(factor, 0) for factor in part.scalars)])

    def _results(self, certain: dict[object, Block]) -> None:
        plan, names = self.plan, self.context.model.strata.scenarios
        scenarios = range(len(names))

        def columns(key: str, title: str, formulas: list[Formula]) -> Block:
            return self.table.columns(f"{self.kind}/{key}/{title}", self.context.titled(title), formulas)

        self.table.band("Results")
        parts: dict[Rewards, Block] = {}
        for part, pieces in plan.parts.items():
            sums = [
                [
                    signed_total(
                        [self.term(p, certain[id(p)], s) for p in piece if p.strategy in ("", names[s])]
                    )
                    for s in scenarios
                ]
                for piece in pieces
            ]
            if len(pieces) > 1:
                blocks = [
                    columns("piece", f"{plan.title(part)}, part {n}", piece)
                    for n, piece in enumerate(sums, 1)
                ]
                sums = [[total(block.here(s) for block in blocks) for s in scenarios]]
            parts[part] = columns("sum", plan.title(part), sums[0])
        for rewards in plan.sums:
            if rewards not in parts:
                moving = [parts[part] for part in plan.parts_of(rewards)]
                fixed = [certain[part] for part in plan.certain_parts if part[0] in rewards]
                added = [
                    total([*(b.here(s) for b in moving), *(b.cell(s) for b in fixed)]) for s in scenarios
                ]
                columns("sum", plan.title(rewards), added)

    def _outside(self, limit: Limit) -> Formula:
        """Return how far a value lies outside its range in this run, added over a group of strata."""
        if limit.value or limit.is_one_stratum:
            value = self.formula(limit.value, limit.stratum) if limit.value else self._by_stratum(limit)
            distances = []
            if limit.low is not None:
                distances.append(limit.low - value if limit.low else -value)
            if limit.high is not None:
                distances.append(value - limit.high if limit.high else value)
            return MAX(0, *distances)
        value = self._by_stratum(limit)
        group, sums = self._in_group(limit.grouping, limit.stratum), []
        for sign, bound in ((-1, limit.low), (1, limit.high)):
            if bound is not None:
                gap = value - bound if bound else value
                is_outside = value < bound if sign < 0 else value > bound
                sums.append((sign, SUMPRODUCT(product([*group, is_outside, gap]))))
        return signed_total(sums)

    def _by_stratum(self, limit: Limit) -> Formula:
        def multiplied(certain: Expression, uncertain: tuple[Expression, ...]) -> Formula:
            block = self.context.book[f"factor/{show(certain)}"]
            column = block.cell(limit.stratum) if limit.is_one_stratum else block.column()
            return product([column, *(self.formula(factor, limit.stratum) for factor in uncertain)])

        # Joined by + and -, never by SUM, which would add up the strata too.
        first, *others = [(term.sign, multiplied(term.certain[0], term.uncertain)) for term in limit.terms]
        value = first[1] if first[0] > 0 else -first[1]
        for sign, term in others:
            value = value + term if sign > 0 else value - term
        return value

    def _in_group(self, grouping: Grouping | None, stratum: int) -> list[Formula]:
        if grouping is None or grouping.count == 1:
            return []
        numbers = self.context.strata_tables["Factors"].number(grouping, "", grouping.group)
        return [numbers.column().equals(int(grouping.group[stratum]) + 1)]


def result_block(context: Context, kind: str, result: str) -> Block | None:
    """Return a result's columns on a sheet of runs, unless it is the same in every run."""
    plan = context.plans[kind]
    return context.book[f"{kind}/sum/{plan.title(plan.results[result])}"] if result in plan.results else None


def in_run(context: Context, kind: str, result: str) -> list[Formula]:
    """Return a result for each scenario, in the row of a sheet of runs."""
    block = result_block(context, kind, result)
    return [block.here(s) if block else context.estimate(result, s) for s in range(len(context.scenarios))]


def add_chosen(context: Context, kind: str, table: SheetTable) -> None:
    if not context.model.outcomes:
        return
    headlines = [in_run(context, kind, name) for name in context.model.headlines]
    totals = [context.pick("total", of_scenario) for of_scenario in zip(*headlines, strict=True)]
    totals = [reads_as(dalys, "the chosen total of a scenario") for dalys in totals]
    table.band("As chosen on Summary")
    table.column(f"{kind}/focus", "The chosen total and scenario", context.pick("scenario", totals))
    if kind == DRAWS and "comparator" in context.model.views:
        comparator = table.column(
            "draws/comparator", "The comparator's total", context.pick("comparator", totals)
        )
        table.columns(
            "draws/averted",
            [f"Averted: {s}" for s in context.scenarios],
            [comparator.here() - dalys for dalys in totals],
        )
