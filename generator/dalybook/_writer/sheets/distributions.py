"""Distributions: each uncertain row's parameters, from its value and its bounds."""

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AND,
    AVERAGE,
    BETA_INV,
    GAMMA_INV,
    IF,
    IFERROR,
    LN,
    LOGNORM_INV,
    MAX,
    MIN,
    NORM_INV,
    PI,
    SIN,
    SQRT,
    Formula,
    formula,
    total,
)
from dalybook._writer.functions import TOLERANCE, constant
from dalybook._writer.layout import Content, Sheet
from dalymodel import contents
from dalymodel.model import Uncertain

_HEADINGS = {
    "bounds": "Bounds for the one-way analysis only",
    "sd": "A standard deviation for the one-way analysis only",
}
_HEADERS = {
    "beta": ("Alpha", "Beta"),
    "gamma": ("Shape", "Scale"),
    "lognormal": ("Mean of ln", "SD of ln"),
    "pert": ("Alpha", "Beta"),
    "dirichlet": ("Alpha", "Alpha of the others"),
}
Fields = dict[str, Formula]


def add(context: Context) -> None:
    sheet = context.sheet("Distributions")
    sheet.widths[1] = 40
    for kind, rows in contents.by_distribution(context.model).items():
        _table(context, sheet, kind, rows)
    if context.model.drawn and context.model.correlations:
        _cholesky(context, sheet)


def fields(context: Context, row: Uncertain) -> Fields:
    """The cells that describe one row's distribution."""
    kind, rows = next(item for item in contents.by_distribution(context.model).items() if row in item[1])
    blocks = {
        name: context.book.blocks.get(f"distribution/{kind}/{name}")
        for name in ("value", "sd", "first", "second", "low", "high")
    }
    return {name: block.cell(rows.index(row)) for name, block in blocks.items() if block}


def quantile(kind: str, own: Fields, u: Formula) -> Formula:
    match kind:
        case "beta" | "dirichlet":
            return BETA_INV(u, own["first"], own["second"])
        case "gamma":
            return GAMMA_INV(u, own["first"], own["second"])
        case "lognormal":
            return LOGNORM_INV(u, own["first"], own["second"])
        case "uniform":
            return own["low"] + (own["high"] - own["low"]) * u
        case "pert":
            return own["low"] + (own["high"] - own["low"]) * BETA_INV(u, own["first"], own["second"])
    return NORM_INV(u, own["value"], own["sd"])


def _table(context: Context, sheet: Sheet, kind: str, rows: list[Uncertain]) -> None:
    sheet.heading(_HEADINGS.get(kind, kind.upper() if kind == "pert" else kind.capitalize()))
    table = sheet.table(kind, "Parameter", [row.label for row in rows])
    own: Fields = {}

    def column(name: str, header: str, content: Content, style: str = "figure") -> None:
        own[name] = table.column(f"distribution/{kind}/{name}", header, content, style).here()

    def typed(row: Uncertain, bound: str) -> Formula:
        return context.formula(getattr(row, bound))

    def bounds() -> None:
        for name, bound, tail in (("low", "lower", "lower tail"), ("high", "upper", "upper tail")):
            ends = [typed(row, bound) if row.lower else quantile(kind, own, constant(tail)) for row in rows]
            column(name, f"{bound.capitalize()} bound", ends)

    column("value", "Value", [context.formula(row.value) for row in rows])
    from_bounds = kind in ("bounds", "lognormal", "uniform", "pert")
    if from_bounds:
        bounds()
    elif kind != "dirichlet":
        widths = [
            typed(r, "sd") if r.sd else (typed(r, "upper") - typed(r, "lower")) / constant("interval in sd")
            for r in rows
        ]
        column("sd", "Standard deviation", widths)
    if kind in _HEADERS:
        for name, header, content in zip(
            ("first", "second"), _HEADERS[kind], _shapes(context, kind, own, rows), strict=True
        ):
            column(name, header, content)
    if not from_bounds:
        bounds()
    possible = [AND(*_conditions(context, kind, own, row)) for row in rows]
    column(
        "impossible",
        "1 if impossible",
        [IFERROR(IF(conditions, 0, 1), 1) for conditions in possible],
        "count",
    )
    inside = AND(own["low"] <= own["value"], own["value"] <= own["high"])
    column("outside", "1 if outside its bounds", IFERROR(IF(inside, 0, 1), 1), "count")


def _sizes(context: Context, row: Uncertain) -> list[Formula]:
    return [context.formula(other.size) for other in context.model.dirichlet[row.group] if other.size]


def _shapes(context: Context, kind: str, own: Fields, rows: list[Uncertain]) -> tuple[Content, Content]:
    mean = own["value"]
    if kind == "beta":
        size = mean * (1 - mean) / own["sd"] ** 2 - 1
        return mean * size, (1 - mean) * size
    if kind == "gamma":
        return mean**2 / own["sd"] ** 2, own["sd"] ** 2 / mean
    if kind == "lognormal":
        return LN(mean), LN(own["high"] / own["low"]) / constant("interval in sd")
    if kind == "pert":
        weight, width = constant("pert lambda"), own["high"] - own["low"]
        return 1 + weight * (mean - own["low"]) / width, 1 + weight * (own["high"] - mean) / width
    sizes = [AVERAGE(*_sizes(context, row)) for row in rows]
    return [mean * size for size in sizes], [(1 - mean) * size for size in sizes]


def _conditions(context: Context, kind: str, own: Fields, row: Uncertain) -> list[Formula]:
    value, low, high = own["value"], own["low"], own["high"]
    conditions = [low <= high if kind == "bounds" else low < high]
    if row.sd:
        conditions.append(context.formula(row.sd) > 0)
    if kind in ("beta", "dirichlet", "gamma"):
        shapes = [own["first"]] if kind == "gamma" else [own["first"], own["second"]]
        conditions += [
            low >= 0,
            MIN(*shapes) >= constant("smallest shape"),
            MAX(*shapes) <= constant("largest shape"),
        ]
    if kind in ("beta", "dirichlet"):
        conditions.append(high <= 1)  # shapes above 0 already keep the value between 0 and 1
    if kind == "gamma":
        conditions.append(value > 0)
    if kind == "lognormal":
        conditions += [value > 0, low > 0]
    if kind == "pert":
        conditions += [low <= value, value <= high]
    if kind == "dirichlet":
        shares = total(context.formula(other.value) for other in context.model.dirichlet[row.group])
        conditions += [
            ABS(shares - 1) <= TOLERANCE,
            MIN(*_sizes(context, row)).equals(MAX(*_sizes(context, row))),
        ]
    return conditions


def _cholesky(context: Context, sheet: Sheet) -> None:
    rows = context.model.correlated
    ranks = {frozenset((pair.first, pair.second)): pair.rank for pair in context.model.correlations}
    sheet.heading(
        "Correlations: the Cholesky factor",
        "A rank correlation r becomes a correlation of 2 sin(pi r / 6) between normal scores.",
    )
    table = sheet.table("cholesky", "Parameter", [row.label for row in rows])
    # Each as seen from its own row.
    factor = [[table.ahead(j) for j in range(i + 1)] for i in range(len(rows))]
    left = table.blank(*(row.label for row in rows))
    for i, row in enumerate(rows):
        cells = []
        for j, other in enumerate(rows[:i]):
            above, rank = context.book[f"cholesky/{other.label}"], ranks.get(frozenset((row, other)))
            wanted = 2 * SIN(PI() * context.formula(rank) / 6) if rank else formula(0)
            explained = total(factor[i][k] * above.cell(0, k) for k in range(j))
            cells.append((wanted - explained if j else wanted) / above.cell(0, j))
        cells.append(SQRT(1 - total(cell**2 for cell in factor[i][:i])) if i else formula(1))
        sheet.formulas(f"cholesky/{row.label}", (table.top + i, left), cells, style="figure")
