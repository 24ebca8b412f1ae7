"""Where dalybook's results differ from the third calculation's. Each function yields them as sentences."""

import itertools
import math

import numpy as np
import openpyxl
from scipy import stats

import dalybook
from random_cohorts import CohortFolder
from random_folders import RandomFolder, SymptomFolder
from third import cohort, distributions
from third.folder import Folder
from third.run import Run

TOLERANCE = 1e-10
RECALCULATED_DRAWS = 2
MANY_DRAWS = 2000
# What chance allows in MANY_DRAWS, each about once in a million
DISTANCE_BY_CHANCE = 2.7 / math.sqrt(MANY_DRAWS)  # of Kolmogorov and Smirnov
CORRELATION_BY_CHANCE = 5 / math.sqrt(MANY_DRAWS)


def all_differences(parent, seeds):
    """Makes every comparison for some seeds, but only as far as the caller reads."""
    for seed in seeds:
        path = RandomFolder(seed).write(parent / f"seed-{seed}")
        yield from differences_in_results(path)
        yield from differences_in_draws(path)
        yield from differences_at_other_choices(path)
    yield from differences_by_symptom(SymptomFolder(0).write(parent / "symptoms"))


def all_differences_in_cohorts(parent, seeds):
    """Likewise for the folders with a Markov cohort."""
    for seed in seeds:
        path = CohortFolder(seed).write(parent / f"cohort-{seed}")
        yield from differences_at_other_choices(path)
        yield from differences_in_trace(path)
        yield from differences_in_results(path)


def differences_in_results(path):
    """Compares the base case, and the means and intervals of runs made from the values that dalybook drew."""
    folder, results = Folder(path), dalybook.run(path, draws=RECALCULATED_DRAWS)
    assert not results.invalid_draws
    base_case = _third_tables(Run(folder))
    runs = [_third_tables(Run(folder, drawn)) for drawn in results.parameter_draws.to_dict("records")]
    for name, table in _tables(folder, results).items():
        yield from _differences(name, _column(table, "value"), base_case[name])
        keys = list(base_case[name])
        draws = np.array([[run[name][key] for key in keys] for run in runs])
        lower, upper = np.percentile(draws, [2.5, 97.5], axis=0)
        for column, numbers in {"mean": draws.mean(axis=0), "lower": lower, "upper": upper}.items():
            third = dict(zip(keys, numbers, strict=True))
            yield from _differences(f"{name}, {column}", _column(table, column), third)


def differences_at_other_choices(path):
    """Compares the base case with every choice moved on to its next level."""
    folder = Folder(path)
    selected = {
        choice: levels[(levels.index(folder.selected[choice]) + 1) % len(levels)]
        for choice, levels in folder.choices.items()
    }
    third = _third_tables(Run(Folder(path, selected)))
    for name, table in _tables(folder, dalybook.run(path, set=selected, draws=0)).items():
        yield from _differences(f"{name} at {selected}", _column(table, "value"), third[name])


def differences_in_trace(path):
    """Compares the people in each state after each cycle, and the times of the cycles."""
    run, results = Run(Folder(path)), dalybook.run(path, draws=0)
    for by in _breakdowns(run.folder):
        people = results.trace(*by).set_index(["scenario", *by, "cycle", "health_state"])["people"]
        yield from _differences(f"Trace by {by}", people.to_dict(), run.trace(*by))
    shown = results.trace().set_index("cycle")["time"].to_dict()
    times = cohort.times(run.results[0].stratum)
    yield from _differences("Time after a cycle", shown, {cycle: times[cycle] for cycle in shown})


def differences_by_symptom(path):
    """Compares the values stored in a workbook's table by symptom, which `run` does not give."""
    book = dalybook.build(path, path.with_suffix(".xlsx"), draws=0).path
    sheet = openpyxl.load_workbook(book, data_only=True)["Results"]
    rows = ([cell for cell in row if cell is not None] for row in sheet.iter_rows(values_only=True))
    _, *scenarios = next(row for row in rows if row[:1] == ["Symptom"])
    shown = {
        (scenario, symptom): number
        for symptom, *numbers in itertools.takewhile(bool, rows)
        for scenario, number in zip(scenarios, numbers, strict=True)
    }
    yield from _differences("DALYs by symptom", shown, Run(Folder(path)).sums("symptoms"))


def differences_in_draws(path):
    """Compares which values are drawn, their distributions, and their correlations."""
    folder = Folder(path)
    run, drawn = Run(folder), dalybook.run(path, draws=MANY_DRAWS).parameter_draws
    stratum = run.results[0].stratum  # any will do: an uncertain row is the same in all
    all_values = list(itertools.chain(*run.values.values()))
    values = [value for value in all_values if distributions.is_drawn(value)]
    correlations = {
        frozenset([row["first"], row["second"]]): float(row["correlation"])
        for row in folder.tables["correlations"]
    }
    for value in values:
        kind, arguments = distributions.distribution(stratum, value.cells)
        fixed = np.full(MANY_DRAWS, distributions.base_case(stratum, value.cells))
        quantiles = kind.cdf(np.sort(drawn.get(value.name, fixed)), *arguments)
        # A Latin hypercube has one draw in each slice of 0-1, unless it is then mixed with other draws
        is_correlated = any(distributions.source_of_chance(value) in pair for pair in correlations)
        is_mixed = is_correlated or value.cells["dirichlet_group"]
        allowed = DISTANCE_BY_CHANCE if is_mixed else 0.5 / MANY_DRAWS + TOLERANCE
        distance = np.abs(quantiles - (np.arange(MANY_DRAWS) + 0.5) / MANY_DRAWS).max()
        if not distance <= allowed:
            yield f"Quantiles of {value.name}: dalybook's draws are off by as much as {distance:.4g}"

    # A value whose bounds equal it has a column of draws too, all the same
    exact = {value.name: value for value in all_values if not distributions.is_drawn(value)}
    for name in drawn.columns.difference([value.name for value in values]):
        yield from _differences_from(distributions.base_case(stratum, exact[name].cells), drawn[name], name)

    yield from _differences_in_dependence(values, drawn, correlations)


def _differences_in_dependence(values, drawn, correlations):
    ranks = stats.rankdata(drawn[[value.name for value in values]], axis=0)
    found = np.corrcoef(ranks, rowvar=False)
    for (i, first), (j, second) in itertools.combinations(enumerate(values), 2):
        group = first.cells["dirichlet_group"]
        if group and group == second.cells["dirichlet_group"]:
            continue  # their sum is compared below
        sources = frozenset(map(distributions.source_of_chance, (first, second)))
        if len(sources) == 1:
            expected, allowed = 1, TOLERANCE
        else:
            expected, allowed = correlations.get(sources, 0), CORRELATION_BY_CHANCE
        if not abs(found[i, j] - expected) <= allowed:
            yield f"Correlation of {first.name} and {second.name}: dalybook {found[i, j]}, third {expected}"

    for group in {value.cells["dirichlet_group"] for value in values} - {""}:
        total = sum(drawn[value.name] for value in values if value.cells["dirichlet_group"] == group)
        yield from _differences_from(1, total, f"the sum of {group}")


def _differences_from(constant, draws, name):
    found = {"least": draws.min(), "most": draws.max()}
    return _differences(f"Draws of {name}", found, dict.fromkeys(found, constant))


def _breakdowns(folder):
    """Return no dimension, each one alone, and all together."""
    dimensions = tuple(name for name in folder.dimensions if name != "scenario")
    return [(), *((name,) for name in dimensions), dimensions]


def _tables(folder, results):
    tables = {"Versus": results.versus()}
    for by in _breakdowns(folder):
        tables[f"People by {by}"] = results.people(*by)
        tables[f"DALYs by {by}"] = results.by(*by) if by else results.table
        tables[f"Rates by {by}"] = results.rates(*by)
        tables[f"Costs by {by}"] = results.costs(*by)
    return tables


def _third_tables(run):
    tables = {"Versus": run.versus()}
    for by in _breakdowns(run.folder):
        tables[f"People by {by}"] = run.sums("people", *by)
        tables[f"DALYs by {by}"] = run.sums("dalys", *by)
        tables[f"Rates by {by}"] = run.rates(*by)
        tables[f"Costs by {by}"] = run.sums("costs", *by)
    return tables


def _column(table, column):
    """Return a column's numbers by their labels, which stand to the left of `value`."""
    labels = [table[name] for name in itertools.takewhile(lambda name: name != "value", table.columns)]
    return dict(zip(zip(*labels, strict=True), table[column], strict=True))


def _differences(name, found, expected):
    assert found.keys() == expected.keys(), f"{name}: {found.keys() ^ expected.keys()}"
    rounding = 1e-14 * max(map(abs, expected.values()))  # of a difference between two large results
    for key, number in expected.items():
        if not math.isclose(found[key], number, rel_tol=TOLERANCE, abs_tol=rounding):
            yield f"{name}, {key}: dalybook {found[key]:.12g}, third {number:.12g}"
