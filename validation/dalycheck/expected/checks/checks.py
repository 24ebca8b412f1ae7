"""Expected cells on Checks."""

import numpy as np

from dalycheck.expected.block import Rows
from dalycheck.expected.calculations.distributions import is_outside_bounds
from dalycheck.expected.checks import verdicts
from dalycheck.expected.checks.as_built import edited_numbers, structural_changes
from dalycheck.expected.state import State
from dalycheck.reference.checks import plausibility
from dalycheck.reference.checks.input_checks import out_of_order, outside, unbalanced
from dalycheck.reference.checks.live_warnings import negative_pairs
from dalycheck.reference.checks.plausibility import in_strata
from dalycheck.reference.uncertainty.distributions import cholesky
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS
from dalylayout.wording import Wording
from dalymodel.definition.checks import SLACK, Check, Order, Range, bounded_rows
from dalymodel.definition.cohort import PEOPLE_OFF
from dalymodel.definition.doubts import Doubt, Shares, Undrawn
from dalymodel.definition.expressions import Column, Series
from dalymodel.definition.model import AGE_WEIGHTING, Split, SymptomSet

_MOST_SHARE = 100


def expect(state: State, is_invalid: bool) -> None:
    checks, wording = state.setup.checks, state.setup.wording
    counts = np.array([_failures(state, check) for check in checks], float)
    if is_invalid:
        # Spreadsheets differ in where nonsense turns into an error. Such counts are overtyped instead,
        # which also tests the statuses that follow from them.
        unknown = [i for i, check in enumerate(checks) if np.isnan(counts[i]) or check.kind == "totals"]
        counts[unknown] = state.chance.integers(0, 2, len(unknown))
        state.overtyped |= {("checks/count", index): float(counts[index]) for index in unknown}
    as_built = list(state.setup.layout.checks.values())  # a title may have been reworded since
    rows = Rows([check.title for check in checks], as_built)
    state.add("checks/count", "Check", counts, rows)
    statuses = [_status(wording, count, check) for count, check in zip(counts, checks, strict=True)]
    state.add("checks/status", "Check", statuses, rows)
    is_warning = np.array([check.warning for check in checks])
    is_open = np.sign(np.maximum(0, counts - [check.accepted_cases for check in checks]))
    failures, warnings = is_open[~is_warning].sum(), is_open[is_warning].sum()
    rows = Rows(["failing", "warning"], ["fail", "warnings"])
    state.add("checks/overall", "Checks", [failures, warnings], rows)
    is_out_of_date = any(
        count > 0 for check, count in zip(checks, counts, strict=True) if check.kind == "stored runs"
    )
    verdicts.expect(state, failures, warnings, is_out_of_date)
    for check in checks:
        if isinstance(check.subject, Shares) and not is_invalid:
            _expect_sums(state, check.subject)
        elif isinstance(check.subject, Undrawn) and not is_invalid:
            labels = [centre.row for centre in check.subject.centres]
            flags = plausibility.undrawn(state.point, check.subject)
            state.add(
                "built/not drawn",
                "Edited alone",
                flags,
                Rows(labels, state.model.captions.with_names(labels)),
            )


def _expect_sums(state: State, shares: Shares) -> None:
    groups = state.model.strata.combinations(shares.groups(state.model))
    sums = plausibility.sums_of(state.point, shares)
    state.add(
        f"checks/shares/{shares.parameter}", f"Sum of {shares.parameter}", sums, groups, headers=["sum"]
    )


def _status(wording: Wording, failures: float, check: Check) -> str | None:
    """Return the word shown on Checks, or None if the count is undefined."""
    if np.isnan(failures):
        return None
    if failures == 0:
        return wording.ok
    if failures <= check.accepted_cases:
        return wording.accepted
    return wording.warning if check.warning else wording.fails


def _failures(state: State, check: Check) -> float:
    """Return in how many cases a check fails, or NaN if that is up to the spreadsheet."""
    match check.kind:
        case "numbers":
            return float(np.isnan(state.inputs.numbers).sum())
        case "structure":
            return structural_changes(state)
        case "drop-downs":
            return len(state.typed.no_level)
        case "found":
            return 1
    if state.is_garbled:  # only the checks above are defined for any text
        return np.nan
    if check.kind == "bounds":
        rows = bounded_rows(state.model, check)
        return float(sum(is_outside_bounds(state.distributions[row]) for row in rows))
    if check.subject is None:
        return _failures_of_the_whole(state, check.kind)
    return _failures_of_a_part(state, check)


def _failures_of_a_part(state: State, check: Check) -> float:
    point = state.point
    if isinstance(check.subject, Doubt):
        return plausibility.cases(point, check.subject)
    match check.subject:
        case Range(value) as valid:
            return in_strata(point, outside(point.value(value), valid), value)
        case Order(earlier, later) as order:
            return in_strata(point, out_of_order(point, order, state.setup.layout.tolerance), earlier, later)
        case Split(parent, _, given) as split:
            people = (Column("people", node.name) for node in (parent, *given))
            return in_strata(point, unbalanced(point, split), *people)
        case Series() as series:
            ages, _ = point.points(series)
            return float(np.sum(np.diff(ages) <= 0))
        case SymptomSet() as symptoms:
            return negative_pairs(point, symptoms)
    raise AssertionError(check)


def _failures_of_the_whole(state: State, kind: str) -> float:
    point = state.point
    match kind:
        case "totals":
            return 0 if np.isfinite(point.total("DALY")).all() else np.nan
        case "stored numbers":
            return float(state.cells["replay/changed"].values[0, 0])
        case "base case":
            return float(state.cells["replay/showing"].values[0, 0])
        case "stored runs" if state.setup.layout.has_replay:
            return float(state.is_out_of_date)
        case "stored runs":
            built = state.setup.built.choices
            return edited_numbers(state) + sum(state.inputs.choices[name] != built[name] for name in built)
        case "distributions":
            return _flagged(state, "impossible")
        case "means":
            return _flagged(state, "far")
        case "draws":
            return _draws_out_of_range(state)
        case "correlations":
            return float(np.isnan(cholesky(point)).any())
        case "conserved":  # huge shares, from invalid probabilities, add up to 1 only by luck
            is_known = np.isfinite(point.value(PEOPLE_OFF)).all() and state.sizes.in_a_state < _MOST_SHARE
            return 0 if is_known else np.nan
        case "onset ages":
            return in_strata(point, point.value(AGE_WEIGHTING) != 0, AGE_WEIGHTING)
    raise AssertionError(kind)


def _flagged(state: State, flag: str) -> float:
    """Return how many rows of Distributions have a flag."""
    keys = (f"distribution/{table}/{flag}" for table in contents.by_distribution(state.model))
    return float(sum(state.cells[key].values.sum() for key in keys if key in state.cells))


def _draws_out_of_range(state: State) -> float:
    if "draws/outside" not in state.cells or (state.is_out_of_date and DRAWS in state.setup.stored_runs):
        return 0
    distances = state.cells["draws/outside"].values.sum(axis=1)
    return float(np.sum(distances > SLACK)) if np.isfinite(distances).all() else np.nan
