"""Checks: what must hold, how often it does not, and the one overall verdict."""

from functools import reduce
from string import Formatter

from dalybook._writer.context import Context
from dalybook._writer.formula import (
    ABS,
    AND,
    COUNT,
    COUNTA,
    IF,
    IFERROR,
    ISNUMBER,
    ROWS,
    SUM,
    Formula,
    count_where,
    formula,
    total,
)
from dalybook._writer.functions import SLACK, TOLERANCE
from dalybook._writer.sheets import as_built
from dalymodel.definition.checks import Check, Order, Range, checks
from dalymodel.definition.expressions import Column, Expression, Name, Series
from dalymodel.definition.model import AGE_WEIGHTING, Split, SymptomSet
from dalymodel.workbook import contents
from dalymodel.workbook.usage import Usage
from dalymodel.workbook.wording import WORDING
from dalymodel.xlsx.references import address


def add(context: Context) -> None:
    sheet = context.sheet("Checks")
    listed = checks(context.model, bool(context.stored_runs))
    sheet.widths |= {1: 74, 4: 70}
    overall = sheet.table("overall", "Overall", ["Checks that fail", "Warnings"])
    table = sheet.table("checks", "Check", [check.title for check in listed])
    # A check that cannot even be calculated has failed.
    failing = [IFERROR(_failures(context, check), 1) for check in listed]
    counts = table.column("checks/count", "Cases that fail", failing, "count")
    statuses = [
        IF(counts.here().equals(0), WORDING.ok, WORDING.warning if check.warning else WORDING.fails)
        for check in listed
    ]
    status = table.column("checks/status", "Status", statuses, "word")
    table.constants("advice", "If it does not hold", [check.advice for check in listed], "aside")
    tallies = [count_where(status.column().equals(word)) for word in (WORDING.fails, WORDING.warning)]
    failures, warnings = overall.column("checks/overall", "Number", tallies, "count").cells()
    first_status = address(status.area.top, status.area.left)
    for word, style in ((WORDING.fails, "bad"), (WORDING.warning, "doubtful")):
        sheet.highlights.append((status.area, f'={first_status}="{word}"', style))
    _verdict(context, failures, warnings)
    _notices(context)


def _phrase(text: str, **values: Formula) -> Formula:
    """Return a formula that gives the text, with live values in place of its words in braces."""
    parts = []
    for words, field, _, _ in Formatter().parse(text):
        if words:
            parts.append(formula(words))
        if field:
            parts.append(values[field])
    return reduce(Formula.__and__, parts)


def _verdict(context: Context, failures: Formula, warnings: Formula) -> None:
    def by_warnings(without: str, with_some: str) -> Formula:
        phrases = (_phrase(text, failures=failures, warnings=warnings) for text in (without, with_some))
        return IF(warnings.equals(0), *phrases)

    verdict = IF(
        failures.equals(0),
        by_warnings(WORDING.passed, WORDING.warned),
        by_warnings(WORDING.failed, WORDING.failed_and_warned),
    )
    for key in ("summary/status", "results/status"):
        area = context.show(key, verdict, "verdict").area
        cell, banner = f"$A${area.top}", area._replace(right=6)
        highlights = context.sheet(area.sheet).highlights
        highlights.append((banner, f'=LEFT({cell},6)="{WORDING.failed[:6]}"', "bad"))
        highlights.append((banner, f'={cell}<>"{WORDING.passed}"', "doubtful"))


def _notices(context: Context) -> None:
    in_use = context.book["built/calibrated/total"].cell()
    notice = IF(in_use > 0, _phrase(WORDING.some_calibrated, count=in_use), WORDING.none_calibrated)
    context.show("summary/calibrated", notice, "text")
    context.show("results/calibrated", notice, "text")
    context.show("summary/edits", _phrase(WORDING.edited, count=as_built.edited_numbers(context)), "text")


def _operand(context: Context, expression: Expression) -> Formula:
    if isinstance(expression, Name | Column) and context.is_column(expression):
        return context.block(expression).column()
    return context.formula(expression)


def _unless(context: Context, conditions: list[Formula], *subjects: Expression) -> Formula:
    """In how many strata the conditions do not all hold. Counting those that pass also catches text."""
    if columns := [subject for subject in subjects if context.is_column(subject)]:
        return ROWS(_operand(context, columns[0])) - count_where(*conditions)
    return IF(AND(*conditions), 0, 1)


def _failures(context: Context, check: Check) -> Formula:
    model, book = context.model, context.book
    match check.subject:
        case Range(value, low, high):
            own, slack = _operand(context, value), SLACK if isinstance(value, Column) else TOLERANCE
            conditions = [] if low is None else [own >= -slack]
            conditions += [] if high is None else [own <= (high + slack if high else slack)]
            return _unless(context, conditions, value)
        case Order(earlier, later):
            return _unless(context, [_operand(context, earlier) <= _operand(context, later)], earlier, later)
        case Split(parent, name):
            people = Column("people", parent.name)
            gap, size = book[f"gap/{parent.name}/{name}"].column(), _operand(context, people)
            # Squared, because ABS of a whole range is not portable.
            return _unless(context, [gap**2 <= TOLERANCE**2 * (1 + size**2)], people)
        case Series(name):
            ages = book[f"series/{name}"].cells()
            return total(IF(younger < older, 0, 1) for younger, older in zip(ages, ages[1:], strict=False))
        case SymptomSet(name, lowest_alone=Name() as lowest):
            in_use = context.formula(Usage(model).of_quantity(f"pairwise_loss({name})"))
            return in_use * _unless(context, [_operand(context, lowest) >= -TOLERANCE], lowest)
    match check.kind:
        case "numbers":
            return COUNTA(book["was/As built/numbers"].column()) - COUNT(book["built/numbers"].column())
        case "structure":
            return as_built.structural_changes(context)
        case "drop-downs":
            return total(IF(book[f"index/{key}"].by_name() > 0, 0, 1) for key in contents.drop_downs(model))
        case "totals":
            dalys = SUM(book["results"].row(model.result_names.index("DALY")))
            parts = SUM(book["result/YLL"].column()) + SUM(book["result/YLD"].column())
            return IF(ABS(dalys - parts) <= TOLERANCE * (1 + ABS(dalys)), 0, 1)
        case "stored runs":
            moved = (
                IF(book[f"index/selected/{c}"].by_name().equals(i + 1), 0, 1)
                for c, i in model.inputs.choices.items()
            )
            return total([as_built.edited_numbers(context), *moved])
        case "distributions" | "bounds":
            field = "impossible" if check.kind == "distributions" else "outside"
            return total(
                SUM(book[f"distribution/{kind}/{field}"].column()) for kind in contents.by_distribution(model)
            )
        case "draws":
            if "draws/outside" not in book.blocks:
                return formula(0)
            block = book["draws/outside"]
            distance = reduce(Formula.__add__, map(block.column, range(len(block.area.columns))))
            return ROWS(block.column()) - count_where(distance <= SLACK)
        case "correlations":
            last = book[f"cholesky/{model.correlated[-1].label}"].across()[-1]
            return IF(
                AND(ISNUMBER(last), *(ABS(context.formula(pair.rank)) < 1 for pair in model.correlations)),
                0,
                1,
            )
        case "onset ages":
            return _unless(context, [_operand(context, AGE_WEIGHTING).equals(0)], AGE_WEIGHTING)
    raise AssertionError(check.key)
