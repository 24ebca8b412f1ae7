"""Expected cells: the checks, and the sheet that notices edits. A NaN input stands for text in its cell."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.distributions import cholesky
from dalycheck.reference.functions import Array
from dalycheck.reference.validity import outside, unbalanced
from dalymodel import contents
from dalymodel.checks import SLACK, TOLERANCE, Check, Order, Range
from dalymodel.expressions import Column, Expression, Name, Series
from dalymodel.model import AGE_WEIGHTING, Split, SymptomSet
from dalymodel.wording import Wording


def expect(state: State, is_invalid: bool) -> None:
    _as_built(state)
    _drop_downs(state)
    for split in state.model.splits:
        if not split.rest:
            gap = state.point.by_stratum(state.point.remainder(split))
            title, scale = f"Gap in the split {split.name}", state.sizes.people[split.parent.name]
            state.add(
                f"gap/{split.parent.name}/{split.name}", title, gap, state.model.strata.labels, scale=scale
            )
    checks = state.setup.checks
    defined = [not state.is_garbled or c.kind in ("numbers", "structure", "drop-downs") for c in checks]
    counts = np.array(
        [_failures(state, c) if own else np.nan for c, own in zip(checks, defined, strict=True)], float
    )
    if is_invalid:
        # Spreadsheets differ in where nonsense turns into an error. Such counts are overtyped instead,
        # which also tests the statuses that follow from them.
        unknown = [i for i, check in enumerate(checks) if np.isnan(counts[i]) or check.kind == "totals"]
        counts[unknown] = state.chance.integers(0, 2, len(unknown))
        state.overtyped |= {("checks/count", index): float(counts[index]) for index in unknown}
    titles = [check.title for check in checks]
    state.add("checks/count", "Check", counts, titles, is_check=True)
    warns = np.array([check.warning for check in checks])
    statuses = [
        _status(state.setup.wording, count, check) for count, check in zip(counts, checks, strict=True)
    ]
    state.add("checks/status", "Check", statuses, titles, is_check=True)
    failed, warned = np.sign(counts[~warns]).sum(), np.sign(counts[warns]).sum()
    state.add("checks/overall", "Checks", [failed, warned], ["failing", "warning"], is_check=True)
    for sheet in ("summary", "results"):
        state.add(
            f"{sheet}/status", "Overall check", _verdict(state.setup.wording, failed, warned), is_check=True
        )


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


def _edited(state: State) -> int:
    return int(np.sum(~np.isclose(state.inputs.numbers, state.setup.built.numbers, rtol=1e-14, atol=0)))


def _as_built(state: State) -> None:
    model, setup, numbers = state.model, state.setup, state.inputs.numbers
    labels = [f"{name}: {setup.row_labels[name][row]}" for name, row, _ in setup.structural_cells]
    texts = setup.texts(state.typed.texts) if state.typed.texts else setup.built_texts
    state.add("built/text", "Structure", texts, labels, is_check=True)
    now = (
        [setup.wording.not_a_number if np.isnan(x) else x for x in numbers]
        if np.isnan(numbers).any()
        else numbers
    )
    state.add("built/numbers", "Input", now, setup.cell_labels, is_check=True)
    filled = [
        contents.filled_cells(table) + state.typed.extra_cells.get(name, 0)
        for name, table in model.source.tables.items()
    ]
    state.add("built/filled", "Filled cells", filled, list(model.source.tables), is_check=True)
    state.add("summary/edits", "Edits", setup.wording.edited.format(count=_edited(state)), is_check=True)
    in_use = np.zeros(len(setup.row_usage))
    for row in state.inputs.calibrated:
        in_use[row] = np.nan if state.typed.no_level else state.point.value(setup.row_usage[row])
    state.add(
        "built/calibrated", "Calibrated and in use", in_use, setup.row_labels["parameters"], is_check=True
    )

    def either(count: float, some: str, none: str) -> str | None:
        return None if np.isnan(count) else some if count else none

    notice = either(
        in_use.sum(),
        setup.wording.some_calibrated.format(count=f"{in_use.sum():.0f}"),
        setup.wording.none_calibrated,
    )
    state.add("built/calibrated/total", "Calibrated rows in use", in_use.sum(), is_check=True)
    for sheet in ("summary", "results"):
        state.add(f"{sheet}/calibrated", "Calibration", notice, is_check=True)
    for label, figure in zip(setup.row_labels.get("published", []), model.figures, strict=True):
        if figure.calibrates:
            solved = in_use[list(figure.calibrates)].sum()
            state.add(f"built/solved on/{label}", f"Rows solved on {label}", solved, is_check=True)
            basis = either(solved, setup.wording.calibrated, setup.wording.independent)
            state.add(f"comparison/basis/{label}", f"Basis of {label}", basis, is_check=True)


def _drop_downs(state: State) -> None:
    for key, levels in contents.drop_downs(state.model).items():
        kind, name = key.split("/", 1)
        picked = (state.inputs.choices if kind == "selected" else state.inputs.views)[name] + 1
        picked *= key not in state.typed.no_level
        flags = [number * (number == picked) for number in range(1, len(levels) + 1)]
        state.add(f"match/{key}", f"Drop-down for {name}", flags, levels, is_check=True)
        state.add(f"index/{key}", f"Number of the chosen {name}", picked, is_check=True)


def _count(state: State, failing: Array, *subjects: Expression) -> float:
    """In how many strata something fails, or 0 or 1 if it is the same in all."""
    if any(np.isnan(state.point.value(subject)).any() for subject in subjects):
        return np.nan
    varies = any(isinstance(subject, Column) or state.model.varies_by(subject) for subject in subjects)
    return float(state.point.by_stratum(failing).sum() if varies else np.any(failing))


def _failures(state: State, check: Check) -> float:
    model, point, cells = state.model, state.point, state.cells
    match check.subject:
        case Range(value) as limits:
            return _count(state, outside(point.value(value), limits), value)
        case Order(earlier, later):
            return _count(state, point.value(earlier) > point.value(later), earlier, later)
        case Split(parent, _, given) as split:
            return _count(
                state, unbalanced(point, split), *(Column("people", n.name) for n in (parent, *given))
            )
        case Series() as series:
            return float(np.sum(np.diff(point.value(series)[0]) <= 0))
        case SymptomSet(name, lowest_alone=Name() as lowest):
            in_use = point.value(state.setup.usage.of_quantity(f"pairwise_loss({name})"))
            return float(in_use * _count(state, point.value(lowest) < -TOLERANCE, lowest))
    match check.kind:
        case "numbers":
            return float(np.isnan(state.inputs.numbers).sum())
        case "structure":
            texts = zip(cells["built/text"].values[:, 0], state.setup.built_texts, strict=True)
            return sum(now.lower() != was.lower() for now, was in texts) + sum(
                map(bool, state.typed.extra_cells.values())
            )
        case "drop-downs":
            return len(state.typed.no_level)
        case "totals":
            return float(0 * point.total(model.results["DALY"]).sum())
        case "stored runs":
            return _edited(state) + sum(
                state.inputs.choices[c] != i for c, i in state.setup.built.choices.items()
            )
        case "distributions" | "bounds":
            field = "impossible" if check.kind == "distributions" else "outside"
            return float(
                sum(
                    cells[f"distribution/{kind}/{field}"].values.sum()
                    for kind in contents.by_distribution(model)
                )
            )
        case "draws":
            distance = cells["draws/outside"].values.sum(axis=1) if "draws/outside" in cells else np.zeros(1)
            return float(np.sum(distance > SLACK) + 0 * distance.sum())
        case "correlations":
            return float(np.isnan(cholesky(point)).any())
        case "onset ages":
            return _count(state, point.value(AGE_WEIGHTING) != 0, AGE_WEIGHTING)
    raise AssertionError(check.key)
