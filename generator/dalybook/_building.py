"""Calculates a model's formulas, and refuses a workbook that would not pass validation."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

from dalybase.errors import DalybookError
from dalybase.progress import progress
from dalybook._writer.compose import compose
from dalybook._writer.context import Context
from dalybook._writer.rendering.render import take_values
from dalycheck import engines
from dalycheck.agreement import differing
from dalycheck.engines import quantile_fallback
from dalycheck.expected import Expected, expected_as_built
from dalycheck.findings import WorkbookReport
from dalycheck.probing.messages import COMPARE_ENGINES
from dalycheck.reference.results import ModelResults
from dalycheck.validator import validate_workbook
from dalylayout.reader import Workbook
from dalymodel.definition.tables import Source


def compose_and_calculate(
    results: ModelResults, supplied: Source, users_sheets: Collection[str] = ()
) -> tuple[Context, engines.Engine]:
    """Return the workbook's formulas with their values, and the spreadsheet engine that gave them."""
    progress("Writing formulas")
    context = compose(results.model, supplied, users_sheets, results.doubts)
    attempts = quantile_fallback.scipy_fallbacks_to_try(results.point)
    with ThreadPoolExecutor(1) as pool:
        if context.to_fill or len(attempts) > 1:  # NumPy works while the engine does
            expected = pool.submit(expected_as_built, context.model, context.layout)
        for block in context.to_fill:
            block.columns = expected.result()[block.key].values.T.tolist()
        for scipy_quantiles in attempts:
            progress("Calculating the formulas")
            engine = engines.load(context.book.draft(), scipy_quantiles=scipy_quantiles)
            engine.recalculate({})
            take_values(context.book, engine.read)
            if scipy_quantiles is attempts[-1] or not _has_drifted(context, expected.result()):
                break
            engine.close()
    progress("Saving")
    return context, engine


def _has_drifted(context: Context, expected: dict[str, Expected]) -> bool:
    for key, cells in expected.items():
        found = list(chain.from_iterable(zip(*context.book[key].values, strict=True)))
        if differing(cells, found):
            return True
    return False


def validate_or_raise(
    book: Workbook, engine: engines.Engine, tolerated: Collection[str] = (), with_probes: bool = True
) -> WorkbookReport:
    """Return the report on a new workbook, unless it has an error of a kind that is not `tolerated`."""
    report = validate_workbook(book, [engines.DEFAULT], progress, engine, with_probes)
    findings = [finding for finding in report.findings if finding.kind not in tolerated]
    if not replace(report, findings=findings).ok:
        first = findings[0]
        cause = first.message.partition(COMPARE_ENGINES)[0]
        if first.kind == "engine":
            cause += "Please report it, with the model. `dalybook run` gives the results without a workbook."
        raise DalybookError(f"{book.package.path} was not written, as it would not pass validation. {cause}")
    return report
