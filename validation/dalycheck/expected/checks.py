"""Expected cells on Checks, and the verdict on Summary and Results."""

import numpy as np

from dalycheck.expected.as_built import edited_numbers, structural_changes
from dalycheck.expected.state import State
from dalycheck.reference.distributions import cholesky
from dalycheck.reference.functions import Array
from dalycheck.reference.input_checks import outside, unbalanced
from dalymodel.definition.checks import SLACK, TOLERANCE, Check, Order, Range
from dalymodel.definition.expressions import Column, Expression, Name, Series
from dalymodel.definition.model import AGE_WEIGHTING, Split, SymptomSet
from dalymodel.workbook import contents
from dalymodel.workbook.wording import Wording

_DEFINED_FOR_ANY_TEXT = ("numbers", "structure", "drop-downs")


def expect(state: State, is_invalid: bool) -> None:
    checks, wording = state.setup.checks, state.setup.wording
    counts = np.array([_failures(state, check) for check in checks], float)
    if is_invalid:
        # Spreadsheets differ in where nonsense turns into an error. Such counts are overtyped instead,
        # which also tests the statuses that follow from them.
        unknown = [i for i, check in enumerate(checks) if np.isnan(counts[i]) or check.kind == "totals"]
        counts[unknown] = state.chance.integers(0, 2, len(unknown))
        state.overtyped |= {("checks/count", index): float(counts[index]) for index in unknown}
    titles = [check.title for check in checks]
    as_built = list(state.setup.layout.checks.values())  # a title may have been reworded since
    state.add("checks/count", "Check", counts, titles, is_check=True, row_labels=as_built)
    statuses = [_status(wording, count, check) for count, check in zip(counts, checks, strict=True)]
    state.add("checks/status", "Check", statuses, titles, is_check=True, row_labels=as_built)
    is_warning = np.array([check.warning for check in checks])
    failures, warnings = np.sign(counts[~is_warning]).sum(), np.sign(counts[is_warning]).sum()
    rows, labels = ["failing", "warning"], ["fail", "warnings"]
    state.add("checks/overall", "Checks", [failures, warnings], rows, is_check=True, row_labels=labels)
    for sheet in ("summary", "results"):
        state.add(f"{sheet}/status", "Overall check", _verdict(wording, failures, warnings), is_check=True)


def _status(wording: Wording, failures: float, check: Check) -> str | None:
    """Return the word shown on Checks, or None if the count is undefined."""
    if np.isnan(failures):
        return None
    if failures == 0:
        return wording.ok
    return wording.warning if check.warning else wording.fails


def _verdict(wording: Wording, failures: float, warnings: float) -> str | None:
    """Return the sentence shown on Summary and Results, or None if a count is undefined."""
    if np.isnan(failures + warnings):
        return None
    if failures:
        text = wording.failed_and_warned if warnings else wording.failed
    else:
        text = wording.warned if warnings else wording.passed
    return text.format(failures=int(failures), warnings=int(warnings))


def _failures(state: State, check: Check) -> float:
    """Return in how many cases a check fails, or NaN if that is up to the spreadsheet."""
    if state.is_garbled and check.kind not in _DEFINED_FOR_ANY_TEXT:
        return np.nan
    point = state.point
    match check.subject:
        case Range(value) as valid:
            return _in_strata(state, outside(point.value(value), valid), value)
        case Order(earlier, later):
            return _in_strata(state, point.value(earlier) > point.value(later), earlier, later)
        case Split(parent, _, given) as split:
            people = (Column("people", node.name) for node in (parent, *given))
            return _in_strata(state, unbalanced(point, split), *people)
        case Series() as series:
            ages, _ = point.value(series)
            return float(np.sum(np.diff(ages) <= 0))
        case SymptomSet(name, lowest_alone=Name() as lowest):
            negative = _in_strata(state, point.value(lowest) < -TOLERANCE, lowest)
            is_used = f"pairwise_loss({name})" in point.in_use.quantities
            return negative if is_used or np.isnan(negative) else 0
    return _failures_of_the_whole(state, check.kind)


def _failures_of_the_whole(state: State, kind: str) -> float:
    point, setup = state.point, state.setup
    match kind:
        case "numbers":
            return float(np.isnan(state.inputs.numbers).sum())
        case "structure":
            return structural_changes(state)
        case "drop-downs":
            return len(state.typed.no_level)
        case "totals":
            return 0 if np.isfinite(point.total("DALY")).all() else np.nan
        case "stored runs":
            other_choices = sum(
                state.inputs.choices[name] != built for name, built in setup.built.choices.items()
            )
            return edited_numbers(state) + other_choices
        case "distributions" | "bounds":
            field = "impossible" if kind == "distributions" else "outside"
            tables = contents.by_distribution(state.model)
            return float(sum(state.cells[f"distribution/{table}/{field}"].values.sum() for table in tables))
        case "draws":
            if "draws/outside" not in state.cells:
                return 0
            distances = state.cells["draws/outside"].values.sum(axis=1)
            return float(np.sum(distances > SLACK)) if np.isfinite(distances).all() else np.nan
        case "correlations":
            return float(np.isnan(cholesky(point)).any())
        case "onset ages":
            return _in_strata(state, point.value(AGE_WEIGHTING) != 0, AGE_WEIGHTING)
    raise AssertionError(kind)


def _in_strata(state: State, failing: Array, *subjects: Expression) -> float:
    """Return in how many strata something fails, or 0 or 1 if it is the same in all."""
    if any(np.isnan(state.point.value(subject)).any() for subject in subjects):
        return np.nan
    varies = any(isinstance(subject, Column) or state.model.varies_by(subject) for subject in subjects)
    return float(state.point.by_stratum(failing).sum() if varies else np.any(failing))
