"""Plants slips in dalybook's own source, one at a time, and shows the finding that each gives.

    python benchmarks/slips.py

Each slip goes into a copy of the source. For one of SLIPS, that copy builds a model that uses the method, and
validates its own workbook. A slip that passes would show logic that the generator and the reference engine
share. SHARED_SLIPS are in such logic, so the copy is compared with the tests' third calculation instead.
"""

import compileall
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any, Literal, NamedTuple
from unittest import mock

ROOT = Path(__file__).parents[1]
MODEL = ROOT / "tests" / "data" / "release-1.0" / "models" / "every-method"
TABLES = ROOT / "tests" / "data" / "uncertain-tables"
STUDY = ROOT / "tests" / "data" / "burden-study"  # for the methods of format 2
PRINTED = ROOT / "tests" / "data" / "printed-distributions"
STRATEGIES = ROOT / "tests" / "data" / "strategies"
COHORT = ROOT / "tests" / "data" / "every-cohort-method"
PACKAGES = {marker.parent.name: marker.parent for marker in ROOT.glob("*/daly*/py.typed")}

# Each slip needs a new process. Forked from one that has loaded these, it starts a second sooner.
_LIBRARIES = ["formualizer", "lxml.etree", "pandas", "scipy.integrate", "scipy.stats", "xlsxwriter"]


class Slip(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    model: Path = MODEL  # to build and validate
    stored_runs: bool = False
    in_cohort: bool = False  # if it is shared: compare the random folders that have a Markov cohort


NO_SLIP = Slip("No slip", "", "", "")

SLIPS = [
    # In a Markov cohort
    Slip(
        "Rates that do not compete",
        "dalybook/_writer/sheets/cohort/probabilities.py",
        "own / whole * (1 - EXP(-whole * years))",
        "1 - EXP(-own * years)",
        COHORT,
    ),
    Slip(
        "A cycle counted only if it ends before the horizon",
        "dalybook/_writer/sheets/cohort/probabilities.py",
        'FUNCTIONS["<"](self.start.now,',
        'FUNCTIONS["<"](self.start.now + self.length.now,',
        COHORT,
    ),
    Slip(
        "Years lost always read at the cycle's start",
        "dalybook/_writer/sheets/cohort/probabilities.py",
        'at_start + self.length.now if date == "end" else at_start',
        "at_start",
        COHORT,
    ),
    Slip(
        "A strategy's move made in all",
        "dalybook/_writer/sheets/cohort/probabilities.py",
        'self.value(move.value, "start", duration), move.applies)',
        'self.value(move.value, "start", duration))',
        COHORT,
    ),
    Slip(
        "A tunnel that loses its last cycle",
        "dalybook/_writer/sheets/cohort/trace.py",
        "min(d + 1, state.durations[-1]) == duration",
        "min(d + 1, state.durations[-1]) == duration and (d < duration or d == 1)",
        COHORT,
    ),
    Slip(
        "Everyone enters in the first state",
        "dalybook/_writer/sheets/cohort/trace.py",
        "state.name == self.planned.entry.state",
        'state.name == "ill"',
        COHORT,
    ),
    Slip(
        "A state's amount paid by the cycle",
        "dalybook/_writer/sheets/cohort/rewards.py",
        "self._cycles.length.now if reward.state",
        "formula(1) if reward.state",
        COHORT,
    ),
    Slip(
        "A cohort's costs discounted as health",
        "dalybook/_writer/sheets/cohort/rewards.py",
        '-1 if reward.kind == "cost" else 0',
        "0",
        COHORT,
    ),
    Slip(
        "No half-cycle correction",
        "dalybook/_writer/sheets/cohort/cycle_table.py",
        'self.before if date == "start" else self.now',
        "self.now",
        COHORT,
    ),
    Slip(
        "Both sexes share a trace",
        "dalylayout/plans/trace_plan.py",
        "groups.of(*(step for step in model.from_traces if step.entry == entry))",
        "groups.of(*(step.reward.applies for step in model.from_traces if step.reward.applies))",
        COHORT,
    ),
    Slip(
        "A lookup read a year late",
        "dalybook/_writer/context.py",
        "LOOKUP(x + TOLERANCE,",
        "LOOKUP(x + 1,",
        COHORT,
    ),
    Slip(
        "< taken for <=",
        "dalybook/_writer/functions.py",
        "reads_as(a < b - TOLERANCE,",
        "reads_as(a <= b + TOLERANCE,",
        COHORT,
    ),
    Slip(
        "The reference engine's matrix kept from the first cycle",
        "dalycheck/reference/burden/cohort.py",
        "if cycle < changes:",
        "if cycle < 1:",
        COHORT,
    ),
    Slip(
        "The reference engine's tunnel forgets its last cycle",
        "dalycheck/reference/burden/cohort.py",
        "after[own[-1]] += stayed[-1]",
        "after[own[0]] += stayed[-1]",
        COHORT,
    ),
    Slip(
        "The reference engine's ages a cycle late",
        "dalycheck/reference/burden/cohort.py",
        "CURRENT_AGE: self.ages[_ROWS[date]]",
        "CURRENT_AGE: self.ages[1:]",
        COHORT,
    ),
    Slip(
        "The reference engine weights QALYs by age",
        "dalycheck/reference/burden/cohort.py",
        'if reward.kind == "yld" else 1',
        'if reward.kind in ("yld", "qaly") else 1',
        COHORT,
    ),
    # In stored runs, which only replay can check
    Slip(
        "The reference engine's draws squeezed",
        "dalycheck/reference/uncertainty/distributions.py",
        "return special.betaincinv(self.first, self.second, u)",
        "return special.betaincinv(self.first, self.second, u if len(u) < 3 else 0.25 + u / 2)",
        stored_runs=True,
    ),
    Slip(
        "The first drawn input ignored by the reference engine",
        "dalycheck/reference/burden/tree.py",
        "self.runs.columns.of_rules(quantity).max() >= 0",
        "self.runs.columns.of_rules(quantity).max() > 0",
        stored_runs=True,
    ),
    Slip(
        "Dirichlet shares that make no room in the stored one-way runs",
        "dalycheck/reference/uncertainty/runs.py",
        "self._model.dirichlet.get(row.group, [])",
        "[]",
        stored_runs=True,
    ),
    Slip(
        "A sum of uncertain values that ignores Replay",
        "dalybook/_writer/context.py",
        "if rule.added and self._by_row:",
        "if False:",
        TABLES,
        stored_runs=True,
    ),
    Slip(
        "An old interval left beside a new estimate",
        "dalybook/_writer/out_of_date.py",
        "            if rows:",
        "            if rows and not block.key.startswith('median'):",
        stored_runs=True,
    ),
    Slip(
        "A changed stored number that the workbook overlooks",
        "dalybook/_writer/sheets/runs/replay.py",
        "OR(has_other_sum, has_gaps)",
        "has_gaps",
        stored_runs=True,
    ),
    Slip(
        "An edited choice that leaves the runs up to date",
        "dalybook/_writer/sheets/runs/replay.py",
        "weights), *moved])",
        "weights)])",
        stored_runs=True,
    ),
    # In distributions as papers print them
    Slip(
        "A gamma's scale taken for a rate in its mean",
        "dalybook/_writer/functions.py",
        "MEAN_OF_GAMMA: operator.mul",
        "MEAN_OF_GAMMA: operator.truediv",
        PRINTED,
    ),
    Slip(
        "A beta's mean taken for its odds",
        "dalybook/_writer/functions.py",
        "counts[0] / total(counts)",
        "counts[0] / total(counts[1:])",
        PRINTED,
    ),
    Slip(
        "Alpha and beta swapped",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "return alphas, betas",
        "return betas, alphas",
        PRINTED,
    ),
    Slip(
        "A Dirichlet count among the others too",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "if other.alpha and other is not row]",
        "if other.alpha]",
        PRINTED,
    ),
    Slip(
        "A lognormal's mean taken for its median",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "LN(value) - variance_of_ln / 2",
        "LN(value)",
        PRINTED,
    ),
    Slip(
        "A value far from its mean let through",
        "dalybook/_writer/sheets/calculations/distributions.py",
        'ABS(value - mean) <= constant("misfit") * size',
        "ABS(value - mean) <= size",
        PRINTED,
    ),
    Slip(
        "Reference: a lognormal's median too low",
        "dalycheck/reference/uncertainty/distributions.py",
        "d.value / np.sqrt(spread)",
        "d.value / spread",
        PRINTED,
    ),
    # In what the workbook is written from
    Slip(
        "Discount rate doubled",
        "dalybook/_writer/steps.py",
        "step.reward.timing, cell(step.reads[0])",
        "step.reward.timing, 2 * cell(step.reads[0])",
    ),
    Slip(
        "The discount rate and age weighting mixed up",
        "dalymodel/methods/valuation.py",
        "DiscountedYears, rate,",
        "DiscountedYears, AGE_WEIGHTING,",
    ),
    Slip(
        "The other discount rates doubled",
        "dalymodel/methods/valuation.py",
        "Number(other)",
        "Number(2 * other)",
    ),
    Slip(
        "Outcomes of different lengths valued alike",
        "dalymodel/methods/valuation.py",
        "reward.kind), reward.timing",
        "reward.kind), replace(reward.timing, years=None)",
    ),
    Slip(
        "YLL and YLD swapped",
        "dalylayout/contents.py",
        '{"YLL": ("yll",), "YLD": ',
        '{"YLD": ("yll",), "YLL": ',
    ),
    Slip(
        "Memo lines counted in YLD",
        "dalylayout/contents.py",
        "outcomes(model.lines, kinds)",
        "outcomes(model.lines + model.memo, kinds)",
    ),
    Slip(
        "The least specific row wins",
        "dalymodel/resolve/row_selection.py",
        "lambda item: len(item[1].keys)",
        "lambda item: -len(item[1].keys)",
    ),
    Slip(
        "A curve's duration doubled",
        "dalybook/_writer/steps.py",
        "return functions.in_years(",
        "return 2 * functions.in_years(",
    ),
    Slip(
        "A curve's end ignores its floor",
        "dalybook/_writer/steps.py",
        "MIN(cell(curve.typed.end), end)",
        "cell(curve.typed.end)",
    ),
    Slip(
        "A curve's plateau left out",
        "dalymodel/methods/curves.py",
        "typed.flat_until or typed.start",
        "typed.start",
    ),
    Slip(
        "A symptom set's mean duration upside down",
        "dalymodel/methods/symptoms.py",
        "SetDuration((loss, weight)",
        "SetDuration((weight, loss)",
    ),
    Slip(
        "A symptom's odds ratio ignored",
        "dalymodel/methods/symptoms.py",
        "    if odds_ratio:\n",
        "    if False:\n",
    ),
    Slip(
        "The sexes added, not averaged",
        "dalybook/_writer/steps.py",
        "total(by_sex) / len(by_sex)",
        "total(by_sex)",
    ),
    Slip(
        "Women's life table for everyone",
        "dalymodel/methods/life_tables.py",
        "for sex in sexes]",
        "for sex in sexes][:1]",
    ),
    Slip(
        "sum_over leaves out a level",
        "dalymodel/methods/sums.py",
        "np.ravel(winners[position])",
        "np.ravel(winners[position])[1:]",
    ),
    Slip(
        "A benchmark's scale ignored",
        "dalybook/_writer/sheets/results/results.py",
        "(b.dalys, b.scale)",
        "(b.dalys,)",
    ),
    Slip(
        "Uniform numbers squeezed into 0.25-0.75",
        "dalybook/_writer/sampling.py",
        "position / draws, 12",
        "0.25 + position / draws / 2, 12",
    ),
    Slip(
        "The runs take an uncertain line for certain",
        "dalylayout/plans/run_plan.py",
        "if not any(term.uncertain for terms in terms_of.values() for term in terms):",
        "if len(part) > 1:",
    ),
    Slip(
        "Summary's scenario labels reversed",
        "dalybook/_writer/sheets/overview/answer.py",
        '"picked", "Scenario", context.scenarios',
        '"picked", "Scenario", context.scenarios[::-1]',
    ),
    Slip(
        "Summary's Lower and Upper swapped",
        "dalybook/_writer/sheets/overview/answer.py",
        '["Lower (2.5%)", "Upper (97.5%)"]',
        '["Upper (97.5%)", "Lower (2.5%)"]',
    ),
    Slip(
        "Intervals headed by the other scenario",
        "dalybook/_writer/sheets/results/results.py",
        'f": {scenario}"',
        'f": {context.scenarios[index - 1]}"',
    ),
    Slip(
        "A chart plots the next line",
        "dalybook/_writer/sheets/figures/charts.py",
        "results.row_span(row)",
        "results.row_span((row + 1) % len(order))",
    ),
    Slip(
        "The tornado plots totals, not changes",
        "dalybook/_writer/sheets/figures/tornado.py",
        "ranked.cells(2 + bound)",
        "ranked.cells(bound)",
    ),
    Slip(
        "The histogram labelled with its lower edges",
        "dalybook/_writer/sheets/figures/charts.py",
        "bins.span(2)",
        "bins.span(0)",
    ),
    Slip(
        "A chart's series named by the next column",
        "dalybook/_writer/sheets/figures/charts.py",
        "block.area.left + column - 1]",
        "block.area.left + column]",
    ),
    Slip(
        "Error bars down for up",
        "dalybook/_writer/rendering/chart_writer.py",
        'f"={up}"',
        'f"={down}"',
    ),
    Slip(
        "The histogram under the tornado's title",
        "dalybook/_writer/sheets/figures/charts.py",
        'live_title(context, "histogram")',
        'live_title(context, "tornado")',
    ),
    Slip(
        "Results shown in thousands",
        "dalybook/_writer/theme.py",
        'return "#,##0"\n',
        'return "#,##0,"\n',
    ),
    # In the reference engine
    Slip(
        "Reference: discount rate doubled",
        "dalycheck/reference/burden/valuation.py",
        "= value_of(rate_for(",
        "= 2 * value_of(rate_for(",
    ),
    Slip(
        "Reference: lumps counted as YLL",
        "dalycheck/reference/burden/tree.py",
        'outcome.kind == "yll"',
        'outcome.kind != "yld"',
    ),
    Slip(
        "Reference: the first row that fits wins",
        "dalycheck/reference/burden/rows.py",
        "len(rule.keys) > most_keys[fits]",
        "most_keys[fits] < 0",
    ),
    Slip(
        "Reference: a curve's duration doubled",
        "dalycheck/reference/burden/curves.py",
        "return YEARS_IN[",
        "return 2 * YEARS_IN[",
    ),
    Slip(
        "Reference: uniform numbers squeezed",
        "dalycheck/reference/uncertainty/sampling.py",
        "(slices + places) / count",
        "0.25 + (slices + places) / count / 2",
    ),
    Slip(
        "Reference: DALYs averted the wrong way round",
        "dalycheck/reference/uncertainty/statistics.py",
        "draws[:, [comparator]] - draws",
        "draws - draws[:, [comparator]]",
    ),
    Slip(
        "Reference: the tornado sorted by its lower ends",
        "dalycheck/reference/uncertainty/statistics.py",
        "np.ptp(ends, axis=1)",
        "ends[:, 0]",
    ),
    Slip(
        "Reference: an incremental figure against its own strategy",
        "dalycheck/reference/published.py",
        "keys | {SCENARIO: strategy}",
        "keys",
        ROOT / "templates" / "evans-1997",
    ),
    Slip(
        "Reference: a published figure's difference",
        "dalycheck/reference/published.py",
        "ours / published - 1",
        "1 - published / ours",
    ),
    # In the uncertainty of data tables
    Slip(
        "A count's scale ignores its held shape",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "IF(ratio > 1, SQRT(ratio), ratio)",
        "formula(1)",
        TABLES,
    ),
    Slip(
        "Rows that are apart go all the way to their bounds",
        "dalybook/_writer/sheets/calculations/distributions.py",
        'if "one-way low" in cells:',
        "if False:",
        TABLES,
    ),
    Slip(
        "A table's bounds added, not in quadrature",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "SQRT(SUMPRODUCT(distances, distances))",
        "SUM(distances)",
        TABLES,
    ),
    Slip(
        "Every value of a table taken as exact",
        "dalybook/_writer/sheets/calculations/distributions.py",
        "IF(are_equal, 1, 0)",
        "IF(are_equal, 1, 1)",
        TABLES,
    ),
    Slip(
        "All rows drawn together",
        "dalybook/_writer/sheets/runs/runs.py",
        "{stream: driver.here(index) for",
        "{stream: driver.here(0) for",
        TABLES,
    ),
    Slip(
        "sum_over adds the values, not the draws",
        "dalymodel/methods/sums.py",
        "added=added if parameter.uncertain_rows else ()",
        "added=()",
        TABLES,
    ),
    Slip(
        "Shares of the variance added for rows drawn together",
        "dalybook/_writer/sheets/figures/uncertainty.py",
        "else MAX(shares)",
        "else SUM(shares)",
        TABLES,
    ),
    Slip(
        "Reference: half a death added to each count",
        "dalycheck/reference/uncertainty/distributions.py",
        "return count, 1, 0",
        "return count + 0.5, 1, 0",
        TABLES,
    ),
    # In what a burden study reports
    Slip(
        "A prevalent outcome's weight ignored",
        "dalybook/_writer/sheets/calculations/workings.py",
        "*reward.factors))",
        "*(reward.factors if reward.timing.years else ())))",
        STUDY,
    ),
    Slip(
        "Prevalent outcomes left out of YLD",
        "dalylayout/contents.py",
        '("yld", "lump", "prevalent")',
        '("yld", "lump")',
        STUDY,
    ),
    Slip(
        "A band's middle half a year early",
        "dalybook/_writer/steps.py",
        "+ band.end) / 2",
        "+ band.end - 1) / 2",
        STUDY,
    ),
    Slip(
        "A band's start a year late",
        "dalybook/_writer/steps.py",
        "_band(step.level).start",
        "_band(step.level).start + 1",
        STUDY,
    ),
    Slip(
        "The age given for an open band ignored",
        "dalybook/_writer/steps.py",
        "cell(step.reads[0]) if step.reads else formula",
        "formula",
        STUDY,
    ),
    Slip(
        "An open band taken ten years in",
        "dalymodel/vocabulary/age_bands.py",
        "OPEN_BAND_YEARS = 5",
        "OPEN_BAND_YEARS = 10",
        STUDY,
    ),
    Slip(
        "A standard loses its oldest ages",
        "dalybook/_writer/steps.py",
        "None if band.end is None",
        "-1 if band.end is None",
        STUDY,
    ),
    Slip(
        "A standardised rate not per its people",
        "dalybook/_writer/sheets/calculations/measures.py",
        "per(context, rate) * share(band_share, people)",
        "share(band_share, people)",
        STUDY,
    ),
    Slip(
        "A standardised rate's draws not weighted",
        "dalybook/_writer/sheets/runs/tallies.py",
        "        if part.rate:\n",
        "        if False:\n",
        STUDY,
    ),
    Slip(
        "An uncertain denominator taken for certain",
        "dalylayout/plans/interval_plan.py",
        "bool(measure.rate) and self.runs.moves(",
        "False and self.runs.moves(",
        STUDY,
    ),
    Slip(
        "Uncertain people taken for certain",
        "dalylayout/plans/run_plan.py",
        "return not self.has_certain_people(subject.name)",
        'return subject.name == "cases"',
        STUDY,
    ),
    Slip(
        "Levels labelled in reverse",
        "dalybook/_writer/sheets/calculations/measures.py",
        "combinations(_dimensions(context, by))]",
        "combinations(_dimensions(context, by))][::-1]",
        STUDY,
    ),
    Slip(
        "People labelled with the wrong nodes",
        "dalybook/_writer/sheets/results/study.py",
        '"Node", list(labels.values())',
        '"Node", list(labels.values())[::-1]',
        STUDY,
    ),
    Slip(
        "Mean and Median swapped",
        "dalybook/_writer/sheets/results/study.py",
        '["Mean", "Median",',
        '["Median", "Mean",',
        STUDY,
    ),
    Slip(
        "The mean for the median",
        "dalybook/_writer/sheets/results/results.py",
        "return MEDIAN(runs",
        "return AVERAGE(runs",
        STUDY,
    ),
    Slip(
        "Reference: a standard's band takes the next one's first ages",
        "dalycheck/reference/burden/ages.py",
        "ages < ends",
        "ages <= ends",
        STUDY,
    ),
    Slip(
        "Reference: a band's middle at its end",
        "dalycheck/reference/burden/ages.py",
        "(ends - starts) / 2",
        "(ends - starts)",
        STUDY,
    ),
    Slip(
        "Reference: all bands weigh the same",
        "dalycheck/reference/burden/measures.py",
        "self.shares * rates",
        "rates / rates.shape[-1]",
        STUDY,
    ),
    Slip(
        "Reference: a prevalent outcome's weight ignored",
        "dalycheck/reference/burden/tree.py",
        "if reward.amount:",
        "if reward.amount and reward.timing.years:",
        STUDY,
    ),
    # In the economic evaluation
    Slip(
        "Costs discounted at the rate of health",
        "dalymodel/methods/valuation.py",
        '"cost" and COST_DISCOUNT_RATE.name in',
        '"cost" and COST_DISCOUNT_RATE.name not in',
        STRATEGIES,
    ),
    Slip(
        "QALYs discounted at the rate of costs",
        "dalymodel/methods/valuation.py",
        '= kind == "cost" and',
        '= kind in ("cost", "qaly") and',
        STRATEGIES,
    ),
    Slip(
        "A strategy's cost paid by all",
        "dalymodel/methods/economics.py",
        "applies=None if node.strategy else",
        "applies=None if strategy else",
        STRATEGIES,
    ),
    Slip(
        "A count below a branch kept in every strategy",
        "dalymodel/methods/tree.py",
        "strategy == inherited and node.count is None",
        "strategy == inherited",
        STRATEGIES,
    ),
    Slip(
        "The rest loses a branch's share in every strategy",
        "dalylayout/plans/run_plan.py",
        'call("*", child.share, child.applies) if child.applies else child.share',
        "child.share",
        STRATEGIES,
    ),
    Slip(
        "A perspective counts the other categories",
        "dalybook/_writer/sheets/economics/costs.py",
        "int(category in listed)",
        "int(category not in listed)",
        STRATEGIES,
    ),
    Slip(
        "DALYs added taken for DALYs averted",
        "dalybook/_writer/sheets/economics/decision_runs.py",
        "h - comparator if result == QALY else comparator - h",
        "h - comparator",
        STRATEGIES,
    ),
    Slip(
        "Equal effects do not dominate",
        "dalybook/_writer/sheets/economics/frontier.py",
        "effect.column() >= effect.here()",
        "effect.column() > effect.here()",
        STRATEGIES,
    ),
    Slip(
        "Equal ICERs leave the frontier",
        "dalybook/_writer/sheets/economics/frontier.py",
        "* (1 + SLACK)",
        "* (1 - SLACK)",
        STRATEGIES,
    ),
    Slip(
        "An ICER against the cheapest",
        "dalybook/_writer/sheets/economics/frontier.py",
        "self.at_place(values, self.place.here() - 1)",
        "self.at_place(values, formula(1))",
        STRATEGIES,
    ),
    Slip(
        "The less effective of two equal costs wins a draw",
        "dalybook/_writer/sheets/economics/decision_runs.py",
        "effect.this_row() > effect.here(s) + effect_tie",
        "effect.this_row() < effect.here(s) - effect_tie",
        STRATEGIES,
    ),
    Slip(
        "The tornado sets the runner-up against the best",
        "dalybook/_writer/sheets/economics/decision_runs.py",
        "IF(is_chosen, shown, best), IF(is_chosen, comparator, runner_up)",
        "IF(is_chosen, shown, runner_up), IF(is_chosen, comparator, best)",
        STRATEGIES,
    ),
    Slip(
        "The last strategy wins a tie in a draw",
        "dalybook/_writer/sheets/economics/decision_runs.py",
        "cost.here(s) + trifles[s] * tie",
        "cost.here(s) - trifles[s] * tie",
        STRATEGIES,
    ),
    Slip(
        "Reference: no extended dominance",
        "dalycheck/reference/economics/appraisal.py",
        "while len(members) > 1 and",
        "while len(members) > 99 and",
        STRATEGIES,
    ),
    Slip(
        "Reference: the EVPI against the comparator",
        "dalycheck/reference/economics/appraisal.py",
        "benefits.mean(axis=0).argmax()",
        "self.comparator",
        STRATEGIES,
    ),
    Slip(
        "Reference: a cost's delay ignored",
        "dalycheck/reference/burden/valuation.py",
        "if not self._timing.delay:",
        "if not self._timing.delay or not self._timing.years:",
        STRATEGIES,
    ),
]

# On the way from the tables to the model, from which both calculations start
SHARED_SLIPS = [
    Slip(
        "A rest ignores a strategy's branch",
        "dalymodel/methods/tree.py",
        "Split(parent, name, given,",
        "Split(parent, name, tuple(c for c in given if not c.scenario) or given,",
    ),
    Slip(
        "A delay dropped",
        "dalymodel/methods/tree.py",
        'cells["delay"], cells["onset_age"])',
        'None, cells["onset_age"])',
    ),
    Slip(
        "A yearly cost paid once",
        "dalymodel/methods/economics.py",
        'scope.optionals("costs", index, roles)',
        'scope.optionals("costs", index, roles) | {"years": None}',
    ),
    Slip(
        "A plateau dropped",
        "dalymodel/methods/curves.py",
        "points, start, flat_until, end, floor)",
        "points, start, None, end, floor)",
    ),
    Slip(
        "Rows given by sd not drawn",
        "dalymodel/resolve/parameters.py",
        'distribution=row["distribution"]',
        'distribution="" if sd else row["distribution"]',
    ),
    Slip(
        "Symptoms' shares reversed",
        "dalylayout/contents.py",
        "symptoms.shares, strict",
        "symptoms.shares[::-1], strict",
    ),
    Slip(
        "An import's weights summed over the whole file",
        "dalymodel/importing/tables/adding.py",
        "np.bincount(strata, weights[known], count)[strata]",
        "np.full(len(strata), weights[known].sum())",
    ),
    Slip(
        "A table's values drawn together, not apart",
        "dalymodel/resolve/uncertain_tables.py",
        "*data.identity(line)] if is_apart",
        "] if is_apart",
    ),
    Slip(
        "A standardised rate left crude",
        "dalymodel/methods/rates.py",
        "replace(settings.rates[rate_name], standard=quantity)",
        "settings.rates[rate_name]",
    ),
    Slip(
        "One strategy's cost paid in all",
        "dalymodel/methods/economics.py",
        'typed, place = strategies.typed_strategy(scope, "costs", index)',
        'typed, place = ""',
    ),
    Slip(
        "The delay before a cohort dropped",
        "dalymodel/methods/cohort/rewards.py",
        "Timing(delay=nodes[name].delay,",
        "Timing(delay=None,",
        in_cohort=True,
    ),
    Slip(
        "One strategy's rate applied in all",
        "dalymodel/methods/cohort/structure.py",
        "return moves",
        'return [Move(**vars(m) | {"scenario": "", "applies": None}) if m.is_rate else m for m in moves]',
        in_cohort=True,
    ),
    Slip(
        "Entries at different ages merged",
        "dalymodel/methods/cohort/structure.py",
        "alike.setdefault((state, node.onset_age), [])",
        "alike.setdefault((state, entering[0].onset_age), [])",
        in_cohort=True,
    ),
    Slip(
        "A rate read as a probability",
        "dalymodel/methods/cohort/structure.py",
        'is_rate=column == "rate"',
        "is_rate=False",
        in_cohort=True,
    ),
    Slip(
        "A tunnel one cycle short",
        "dalymodel/definition/cohort.py",
        "max(1, self.tunnel) + 1",
        "max(1, self.tunnel - 1) + 1",
        in_cohort=True,
    ),
    Slip(
        "A horizon ignored",
        "dalymodel/methods/cohort/structure.py",
        "scope.settings.counting, horizon,",
        "scope.settings.counting, None,",
        in_cohort=True,
    ),
    Slip(
        "A lookup's first rows used in every stratum",
        "dalymodel/methods/lookups.py",
        "Number(float(number))",
        "Number(1.0)",
        in_cohort=True,
    ),
    Slip(
        "A move's cost paid for only one of its rows",
        "dalymodel/methods/economics.py",
        "moves=moves,",
        "moves=moves[:1],",
        in_cohort=True,
    ),
]


@cache
def _compiled_source() -> tempfile.TemporaryDirectory:
    """Return a copy of the source with its bytecode, so that a slip compiles only its own file."""
    folder = tempfile.TemporaryDirectory()
    for name, package in PACKAGES.items():
        shutil.copytree(package, Path(folder.name, name))
    Path(folder.name, "dalybook", "_template_folders").mkdir()
    compileall.compile_dir(
        folder.name, quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH, force=True
    )
    return folder


def _result_with(slip: Slip, work: Callable[[str], Any], argument: str) -> Any:
    """Return what `work` gives in a new process, on a copy of the source that has the slip."""
    context = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
    context.set_forkserver_preload(_LIBRARIES)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(_compiled_source().name, folder, dirs_exist_ok=True)
        if slip.file:
            file = Path(folder, slip.file)
            source = file.read_text(encoding="utf-8")
            assert source.count(slip.right) == 1, f"{slip.file} no longer has {slip.right!r} once"
            file.write_text(source.replace(slip.right, slip.wrong), encoding="utf-8")
        with ProcessPoolExecutor(1, context, initializer=_use_copy, initargs=[folder]) as process:
            return process.submit(work, argument).result()


def _use_copy(folder: str) -> None:
    assert not PACKAGES.keys() & sys.modules.keys(), "the source without the slip is already loaded"
    os.chdir(folder)
    sys.path[:0] = [folder, str(ROOT / "tests" / "support")]


def _build_and_validate(stored_runs: bool, model: str) -> list[list[str]]:
    import dalybook
    from dalybase import limits

    if stored_runs:
        limits.LIVE_RUN_CELLS = 0
    with mock.patch("dalybook._commands.build.validate_or_raise"):  # which would refuse to write it
        path = dalybook.build(model, "book.xlsx").path
    [report] = dalybook.validate(path).workbooks
    return [[found.kind, found.message] for found in report.findings if found.severity == "error"]


def _compare_with_third(in_cohort: bool, seeds: str) -> str | None:
    from random_cohorts import COHORT_SEEDS
    from random_folders import SEEDS
    from third_comparison import all_differences, all_differences_in_cohorts

    compare, known = (all_differences_in_cohorts, COHORT_SEEDS) if in_cohort else (all_differences, SEEDS)
    return next(compare(Path(), known if seeds == "all" else known[:1]), None)


def errors_with(slip: Slip) -> list[list[str]]:
    """Return the kind and the message of each error that validation finds with a slip planted."""
    return _result_with(slip, partial(_build_and_validate, slip.stored_runs), str(slip.model))


def difference_with(slip: Slip, seeds: Literal["all", "first"] = "all") -> str | None:
    """Return the first number that differs from the third calculation's with a slip planted."""
    return _result_with(slip, partial(_compare_with_third, slip.in_cohort), seeds)


def main() -> None:
    for model in (MODEL, TABLES, STUDY, PRINTED, STRATEGIES, COHORT):
        assert not errors_with(NO_SLIP._replace(model=model)), "the source fails without any slip"
    for model in (MODEL, TABLES):
        assert not errors_with(NO_SLIP._replace(model=model, stored_runs=True)), (
            "stored runs fail by themselves"
        )
    for in_cohort in (False, True):
        assert not difference_with(NO_SLIP._replace(in_cohort=in_cohort)), (
            "the source differs from the third calculation without any slip"
        )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = list(pool.map(errors_with, SLIPS))
        differences = list(pool.map(difference_with, SHARED_SLIPS))
    for slip, errors in zip(SLIPS, found, strict=True):
        print(f"{slip.name}\n    {': '.join(errors[0]) if errors else 'PASSES VALIDATION'}")
    for slip, difference in zip(SHARED_SLIPS, differences, strict=True):
        print(f"{slip.name}\n    {difference or 'AGREES WITH THE THIRD CALCULATION'}")
    print(f"{sum(map(bool, found))} of {len(SLIPS)} slips fail validation.")
    print(f"{sum(map(bool, differences))} of {len(SHARED_SLIPS)} shared slips fail the third calculation.")
    sys.exit(0 if all(found) and all(differences) else 1)


if __name__ == "__main__":
    main()
