"""Checks: what must hold, and how often it does not."""

import textwrap
from functools import reduce
from itertools import groupby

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
from dalybook._writer.sheets.checks import as_built, plausibility, verdicts
from dalybook._writer.sheets.checks.plausibility import operand, unless
from dalybook._writer.sheets.sentences import phrase
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS
from dalylayout.plans.usage import Usage
from dalylayout.wording import WORDING
from dalymodel.definition.checks import Check, Order, Range, bounded_rows, checks
from dalymodel.definition.cohort import PEOPLE_OFF
from dalymodel.definition.doubts import Doubt
from dalymodel.definition.expressions import Column, Name, Series
from dalymodel.definition.model import AGE_WEIGHTING, Split, SymptomSet
from dalyxlsx.references import address

_TITLE_WIDTH, _ADVICE_WIDTH = 74, 80


def add(context: Context) -> None:
    sheet = context.sheet("Checks")
    listed = checks(context.model, bool(context.stored_runs), context.doubts)
    sheet.widths |= {1: _TITLE_WIDTH, 4: _ADVICE_WIDTH}
    context.reserved["checks/verdict"] = sheet, (3, 1)
    overall = sheet.table("overall", "Overall", ["Checks that fail", "Warnings that are not accepted"])
    table = sheet.table("checks", "Check", [check.title for check in listed])
    table.labels.style = "label wrapped"
    # A check that cannot even be calculated has failed.
    failing = [IFERROR(_failures(context, check), 1) for check in listed]
    counts = table.column("checks/count", "Cases that fail", failing, "count")
    status = table.column(
        "checks/status", "Status", [_status(check, counts.here()) for check in listed], "word"
    )
    advice = [f"{context.in_workbook(c.place)}: {c.advice}" if c.place else c.advice for c in listed]
    table.constants("advice", "If it does not hold", advice, "aside wrapped")
    for row, (check, text) in enumerate(zip(listed, advice, strict=True), table.top):
        lines = max(len(textwrap.wrap(check.title, _TITLE_WIDTH)), len(textwrap.wrap(text, _ADVICE_WIDTH)))
        if lines > 1:
            sheet.heights[row] = 13 * lines + 4
    tallies = [count_where(status.column().equals(word)) for word in (WORDING.fails, WORDING.warning)]
    failures, warnings = overall.column("checks/overall", "Number", tallies, "count").cells()
    first_status = address(status.area.top, status.area.left)
    for word, style in ((WORDING.fails, "bad"), (WORDING.warning, "doubtful")):
        sheet.highlights.append((status.area, f'={first_status}="{word}"', style))
    _notices(context)
    by_key = dict(zip((check.key for check in listed), counts.cells(), strict=True))
    verdicts.add(context, failures, warnings, by_key.get("stored runs"))


def _status(check: Check, cases: Formula) -> Formula:
    word = formula(WORDING.warning if check.warning else WORDING.fails)
    if check.accepted_cases:
        word = IF(cases <= check.accepted_cases, WORDING.accepted, word)
    return IF(cases.equals(0), WORDING.ok, word)


def _notices(context: Context) -> None:
    in_use = context.book["built/calibrated/total"].cell()
    notice = IF(in_use > 0, phrase(WORDING.some_calibrated, count=in_use), WORDING.none_calibrated)
    context.show("summary/calibrated", notice, "text")
    context.show("results/calibrated", notice, "text")
    context.show("summary/edits", phrase(WORDING.edited, count=as_built.edited_numbers(context)), "text")


def _outside_bounds(context: Context, check: Check) -> Formula:
    watched = set(bounded_rows(context.model, check))
    parts = []
    for kind, rows in contents.by_distribution(context.model).items():
        flags = context.book[f"distribution/{kind}/outside"]
        for is_watched, run in groupby(enumerate(rows), key=lambda item: item[1] in watched):
            if is_watched:
                positions = [position for position, _ in run]
                parts.append(SUM(flags.column(rows=slice(positions[0], positions[-1] + 1))))
    return total(parts)


def _failures(context: Context, check: Check) -> Formula:
    model, book = context.model, context.book
    if isinstance(check.subject, Doubt):
        return plausibility.cases(context, check.subject)
    match check.subject:
        case Range(value, low, high) as valid:
            cells, slack = operand(context, value), SLACK if valid.is_people else TOLERANCE
            conditions = [] if low is None else [cells >= -slack]
            conditions += [] if high is None else [cells <= (high + slack if high else slack)]
            return unless(context, conditions, value)
        case Order(earlier, later):
            return unless(
                context, [operand(context, earlier) <= operand(context, later) + TOLERANCE], earlier, later
            )
        case Split(parent, name):
            people = Column("people", parent.name)
            gap, size = book[f"gap/{parent.name}/{name}"].column(), operand(context, people)
            # Squared, because ABS of a whole range is not portable.
            return unless(context, [gap**2 <= TOLERANCE**2 * (1 + size**2)], people)
        case Series(name):
            ages = book[f"series/{name}"].cells()
            return total(IF(younger < older, 0, 1) for younger, older in zip(ages, ages[1:], strict=False))
        case SymptomSet(name, lowest_alone=Name() as lowest):
            in_use = context.formula(Usage(model).of_quantity(f"pairwise_loss({name})"))
            return in_use * unless(context, [operand(context, lowest) >= -TOLERANCE], lowest)
    return _failures_of_the_whole(context, check)


def _failures_of_the_whole(context: Context, check: Check) -> Formula:
    model, book = context.model, context.book
    match check.kind:
        case "numbers":
            return COUNTA(book["was/As built/numbers"].column()) - COUNT(book["built/numbers"].column())
        case "structure":
            return as_built.structural_changes(context)
        case "found":
            return formula(1)
        case "drop-downs":
            return total(IF(book[f"index/{key}"].by_name() > 0, 0, 1) for key in contents.drop_downs(model))
        case "totals":
            dalys = SUM(book["results"].row(model.result_names.index("DALY")))
            parts = SUM(book["result/YLL"].column()) + SUM(book["result/YLD"].column())
            return IF(ABS(dalys - parts) <= TOLERANCE * (1 + ABS(dalys)), 0, 1)
        case "stored runs":
            return book["replay/out of date"].by_name()
        case "stored numbers":
            return book["replay/changed"].by_name()
        case "base case":
            return book["replay/showing"].by_name()
        case "distributions":
            kinds = contents.by_distribution(model)
            return total(SUM(book[f"distribution/{kind}/impossible"].column()) for kind in kinds)
        case "bounds":
            return _outside_bounds(context, check)
        case "means":
            flags = (f"distribution/{kind}/far" for kind in contents.by_distribution(model))
            return total(SUM(book[key].column()) for key in flags if key in book.blocks)
        case "draws":
            if "draws/outside" not in book.blocks:
                return formula(0)
            block = book["draws/outside"]
            distance = reduce(Formula.__add__, map(block.column, range(len(block.area.columns))))
            outside = ROWS(block.column()) - count_where(distance <= SLACK)
            if DRAWS in context.stored_runs:
                return IF(book["replay/out of date"].by_name().equals(1), 0, outside)
            return outside
        case "correlations":
            last = book[f"cholesky/{model.correlated[-1].label}"].across()[-1]
            in_range = [ABS(context.formula(pair.rank)) < 1 for pair in model.correlations]
            return IF(AND(ISNUMBER(last), *in_range), 0, 1)
        case "conserved":
            return unless(context, [operand(context, PEOPLE_OFF) <= TOLERANCE], PEOPLE_OFF)
        case "onset ages":
            return unless(context, [operand(context, AGE_WEIGHTING).equals(0)], AGE_WEIGHTING)
    raise AssertionError(check.key)
