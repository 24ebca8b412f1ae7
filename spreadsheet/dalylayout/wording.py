"""The phrases that a workbook's formulas give.

Each workbook records its own, so they can be reworded here without making older workbooks invalid. A block
that gives a reworded phrase counts as rewritten in blocks.py.
A word in braces stands for a number or a name that is filled in.
"""

from dataclasses import dataclass

# A conditional format that shows this in place of a verdict which has lost its own formula.
PASTED_VERDICT_FORMAT = ';;;"DO NOT USE THESE RESULTS. The formula of this verdict was overwritten."'


@dataclass(frozen=True)
class Wording:
    # The verdict at the top of the sheets
    passed: str
    warned: str
    failed: str
    failed_and_warned: str
    pasted: str
    cannot_count: str
    # The status of one check
    ok: str
    fails: str
    warning: str
    # Notices
    edited: str
    some_calibrated: str
    none_calibrated: str
    # The basis of a published figure
    calibrated: str
    independent: str
    # A scenario against the comparator, whose name follows
    more: str
    same: str
    fewer: str
    # In place of a number
    not_a_number: str
    no_value: str
    # The fixed part of each live title
    titles: dict[str, str]
    accepted: str  # the status of a warning that the modeller has accepted
    not_selected: str  # in place of our figure, while a choice is not at the published figure's level
    economics: dict[str, str]  # the words and sentences on Economics
    answers: dict[str, str]  # the sentences on Summary that give a result
    no_effect: str  # beside a parameter that does not move the quantity of a tornado
    out_of_date: dict[str, str]  # in place of what rests on stored runs, once the inputs have changed


WORDING = Wording(
    passed="All checks pass.",
    warned="Read the warnings on Checks before you use these results. Warnings: {warnings}.",
    failed="DO NOT USE THESE RESULTS. See Checks. Checks that fail: {failures}.",
    failed_and_warned=(
        "DO NOT USE THESE RESULTS. See Checks. Checks that fail: {failures}. Warnings: {warnings}."
    ),
    pasted=(
        "DO NOT USE THESE RESULTS. A formula on {sheet} was overwritten or removed. "
        "Undo, or run dalybook update."
    ),
    cannot_count=" This program cannot check whether formulas were overwritten.",
    ok="ok",
    fails="FAILS",
    warning="warning",
    edited="Numbers changed since the last build: {count}.",
    some_calibrated=(
        "Calibrated inputs in use: {count}. Matching the results that they were fitted to proves nothing."
    ),
    none_calibrated="No calibrated input is in use.",
    calibrated="calibrated",
    independent="independent",
    more="More DALYs than ",
    same="The same as ",
    fewer="Fewer DALYs than ",
    not_a_number="not a number",
    no_value="n/a",
    accepted="accepted",
    not_selected="not selected",
    no_effect="no effect",
    out_of_date={
        "cell": "out of date",
        "title": "OUT OF DATE. ",
        "interval": " (its uncertainty interval is out of date).",
        "confidence": "How often it is the best in the draws is out of date.",
        "runs": "OUT OF DATE: these runs are not of today's inputs. See Checks.",
        "verdict": (
            "The base case is up to date, but the sensitivity analysis is not. "
            "See Checks. Warnings: {warnings}."
        ),
    },
    titles={
        "scenarios": "By scenario",
        "one scenario": "Total",
        "dimensions": "{measure} by {dimensions}",
        "lines": "DALYs by {dimensions} and line",
        "recovery": "Cases by week",
        "trace": "People in each state",
        "tornado": "One-way analysis",
        "histogram": "Draws",
        "averted": "Total and comparator",
        "versus": "The base case, against the comparator",
        "plane estimate": "Cost-effectiveness plane, against the comparator",
        "plane mean": "Cost-effectiveness plane with up to 500 draws, against the comparator",
    },
    answers={
        "burden": "The burden{total} is {estimate} DALYs",
        "burden in": "The burden{total} in the scenario {scenario} is {estimate} DALYs",
        "cost": "The total cost is {estimate}{unit}",
        "qalys": "The total is {estimate} QALYs",
        "interval": " (95% uncertainty interval {lower} to {upper}).",
    },
    economics={
        "counted": "counted",
        "left out": "left out",
        "frontier": "On the frontier",
        "dominated": "Dominated",
        "extendedly dominated": "Extendedly dominated",
        "dominant": "Dominant",
        "same": "The same",
        "dearer and better": "Costs more, achieves more",
        "cheaper and worse": "Costs less, achieves less",
        "best": "At a threshold of {threshold} {unit}, the best strategy is {best}.",
        "icer": "It costs {icer} {unit}, against {before}.",
        "next": " The next on the frontier, {after}, costs {next} {unit}.",
        "perspective": " Perspective: {perspective}.",
        "comparator": "The comparator",
        "no icer": "It is also the cheapest.",
        "tornado": "{quantity}: {rival} against {comparator}",
        "tornado of cost": "One-way analysis: total cost",
        "tornado of qalys": "One-way analysis: total QALYs",
        "cheapest": "The cheapest strategy is {best}.",
        "most effective": "{best} gives the most {effect}.",
        "no costs": "The model has no costs.",
        "no threshold": "There is no threshold to judge the ICERs by. {best} costs the least.",
        "ties with": " It ties with ",
        "tied confidence": "{best} is the best, alone or in a tie, in {percent}% of the draws.",
        "confidence": "{best} is the best in {percent}% of the draws.",
        "other mean": " On the means of the draws, the best is {other}.",
    },
)
