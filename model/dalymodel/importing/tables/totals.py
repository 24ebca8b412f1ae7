"""Totals: those that a file labels are a check on the sum, and those that it does not must not be added."""

import numpy as np

from dalybase.errors import InputError, counted
from dalymodel.definition.account import shown
from dalymodel.importing.ages import subtotals
from dalymodel.importing.downloads.download import Codes, Mask
from dalymodel.importing.tables.key_columns import DROP, TOTAL, UNKNOWN, KeyColumn, describe, groups
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.values import Amounts, rounding_step
from dalymodel.vocabulary.headers import names_time, says_cumulative

_NEARLY = 0.01


def check_totals(rows: Rows) -> None:
    """Compare each total with the rows that it covers. Raise InputError unless rounding explains it."""
    is_total = rows.meaning(TOTAL)
    totals = is_total & ~np.isnan(rows.amounts) & ~rows.meaning(DROP)
    if not totals.any():
        return
    # Each bit of a pattern is a key that the total runs over.
    patterns = sum((key.of_rows == TOTAL).astype(np.int64) << bit for bit, key in enumerate(rows.keys))
    step = rounding_step(rows.amounts[~np.isnan(rows.amounts)])
    sums = np.zeros(len(totals))
    near, wrong = np.zeros_like(totals), np.zeros_like(totals)
    for pattern in np.unique(np.asarray(patterns)[totals]):
        these = totals & (patterns == pattern)
        fixed = [key for bit, key in enumerate(rows.keys) if not pattern >> bit & 1]
        sums[these], near[these], wrong[these] = _compare(rows, these, ~is_total, fixed, step)
    differing = wrong if wrong.any() else near
    if not differing.any():
        rows.account.steps.append(
            f"The file's {counted(totals.sum(), 'total agrees with its', 'totals agree with their')} rows."
        )
        return
    in_all = counted(totals.sum(), "total")
    wrong_totals = counted((near | wrong).sum(), "differs", "differ")
    worst = int(np.argmax(np.where(differing, np.abs(rows.amounts - sums), -1)))
    text = (
        f"the total for {describe(rows.keys, worst)} is {shown(rows.amounts[worst])}, but its rows add up to "
        f"{shown(sums[worst])}. Of {in_all}, {wrong_totals}."
    )
    place = rows.download.place(worst, rows.value)
    if wrong.any() and rows.recipe.totals != "warn":
        advice = rows.recipe.add('totals = "warn"')
        raise InputError(place, f"{text} Rows may be missing, or count twice. If they are right, {advice}")
    reason = "The rows were used." if wrong.any() else "Rounding or withheld cells could explain it."
    rows.doubt("import totals", f"{text} {reason}", place)
    rows.account.steps.append(f"Of the file's {in_all}, {wrong_totals}.")


def _compare(
    rows: Rows, totals: Mask, parts: Mask, fixed: list[KeyColumn], step: float
) -> tuple[Amounts, Mask, Mask]:
    """Return the sum under each total, which totals differ from it with an excuse, and which with none."""
    group = np.zeros(len(totals), np.intp)
    group[totals | parts] = groups(fixed, totals | parts)
    amounts = np.nan_to_num(rows.amounts)
    stated = amounts[totals]

    def sum_of(values: Amounts | Mask, included: Mask) -> Amounts:
        return np.bincount(group[included], values[included], group.max() + 1)[group[totals]].astype(float)

    # A total may or may not take in the unknowns, and the rows that the recipe drops.
    kept = parts & ~rows.meaning(DROP)
    options = np.array([sum_of(amounts, some) for some in (kept, parts, kept & ~rows.meaning(UNKNOWN))])
    sums = options[np.abs(options - stated).argmin(axis=0), np.arange(len(stated))]
    difference = np.abs(stated - sums)
    count = sum_of(parts, parts) + 1
    agrees = difference <= np.maximum(1e-7 * np.abs(stated), 0.5 * step * count if step < 1 else 0)
    # Whole numbers may be exact counts, so a difference that rounding could explain is still reported.
    is_rounding = (difference <= np.sqrt(count)) & (difference <= np.maximum(_NEARLY * stated, 1))
    is_withheld = (sum_of(np.isnan(rows.amounts), parts) > 0) & (stated > sums)
    has_excuse = is_rounding | is_withheld
    return sums, ~agrees & has_excuse, ~agrees & ~has_excuse


def refuse_hidden_totals(rows: Rows, is_counted: Mask) -> None:
    """Raise InputError for a label that equals the sum of the others, as a country does among its regions."""
    amounts = np.where(is_counted, np.nan_to_num(rows.amounts), 0)
    for key in rows.keys:
        sums = np.bincount(key.codes, amounts, len(key.labels)).astype(float)
        for code, parts in _suspects(key, sums):
            is_suspect = is_counted & (key.codes == code)
            is_part = is_counted & np.isin(key.codes, parts)
            others = [other for other in rows.keys if other is not key and UNKNOWN not in other.meanings]
            group = groups(others, is_suspect | is_part)
            signed = np.where(is_suspect, amounts, -amounts)[is_suspect | is_part]
            difference = np.abs(np.bincount(group, signed)).sum() / sums[code]
            label = key.labels[code]
            place = rows.download.place(int(np.argmax(is_suspect)), key.column)
            is_all = len(parts) == np.count_nonzero(sums) - 1
            advice = key.mapping_advice(rows.recipe, [label], "total" if is_all else "drop")
            its_parts = counted(len(parts), "other")
            if difference < 1e-4:
                cause = f"'{label}' equals the sum of {its_parts}, so it seems to be their total."
                otherwise = "unknown" if key.dimension else label
                raise InputError(place, f'{cause} If so, {advice}. If not, map it to "{otherwise}".')
            if difference < 5 * _NEARLY:
                text = f"'{label}' nearly equals the sum of {its_parts}, and was added to them."
                rows.doubt(f"import subtotal in {key.name}", f"{text} If it is their total, {advice}", place)


def _suspects(key: KeyColumn, sums: Amounts) -> list[tuple[int, Codes]]:
    """Return each label whose sum is about that of all the others, or of the codes that start with it."""
    present = np.flatnonzero(sums)
    if len(present) < 3 or (names_time(key.name) and UNKNOWN not in key.meanings):
        return []
    largest = int(np.argmax(sums))
    families = [(largest, present[present != largest])]
    if not key.dimension:
        children: dict[str, list[int]] = {}
        for code in present:
            children.setdefault(key.labels[code][:-1].rstrip("."), []).append(int(code))
        families += [
            (int(code), np.array(children[label]))
            for code, label in enumerate(key.labels)
            if label in children and sums[code]
        ]
    return [
        (code, parts)
        for code, parts in families
        if len(parts) > 1
        and abs(sums[code] - sums[parts].sum()) <= 5 * _NEARLY * sums[code]
        and key.labels[code] not in key.by_hand
        and (not key.dimension or key.meanings[code] == UNKNOWN)
    ]


def doubt_dropped_bands(rows: Rows, is_counted: Mask) -> None:
    """Warn if a band that is dropped in favour of its parts holds more than they do."""
    amounts = np.nan_to_num(rows.amounts)
    for key in rows.keys:
        comparable = ~rows.meaning(TOTAL) & ~rows.meaning(DROP, [a for a in rows.keys if a is not key])
        for label in sorted(set(subtotals(key.bands)).intersection(key.meaning(DROP))):
            band = key.bands[label]
            is_part = np.array([other in key.bands and band.holds(key.bands[other]) for other in key.labels])
            stated = amounts[comparable & (key.codes == key.labels.index(label))].sum()
            parts = amounts[is_counted & is_part[key.codes]].sum()
            if stated > parts * (1 + _NEARLY):
                text = f"the dropped band '{label}' holds {shown(stated)}, but its parts only {shown(parts)}."
                rows.doubt(f"import band {label}", f"{text} Some years or places may lack the finer bands.")


def doubt_running_totals(rows: Rows, is_counted: Mask) -> None:
    """Warn if values are added over time although they never fall, as a running total does not."""
    for key in rows.summed:
        if len(key.labels) < 2 or not names_time(key.column):
            continue
        sums = np.bincount(key.codes[is_counted], np.nan_to_num(rows.amounts[is_counted]), len(key.labels))
        steps = np.diff(sums[np.array(key.meanings) == 0])
        one_way = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
        if says_cumulative(rows.value) or (one_way and len(steps) >= 7):
            text = f"{rows.value} seems to be a running total, yet it was added over {key.column}."
            rows.doubt("import running total", f"{text} If it is one, keep only the last {key.column}.")
