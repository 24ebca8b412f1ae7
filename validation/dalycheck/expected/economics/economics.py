"""Expected cells on Economics: the decision, and each strategy against the comparator."""

from itertools import compress

import numpy as np

from dalycheck.expected.block import UNLABELLED, Values, with_text
from dalycheck.expected.economics import costs, decision_runs, frontier
from dalycheck.expected.economics.frontier import ratio_size
from dalycheck.expected.figures.uncertainty import expect_tornado
from dalycheck.expected.sentences import filled, spelled
from dalycheck.expected.state import State
from dalycheck.reference.economics.appraisal import CHEAPER_AND_WORSE, DEARER_AND_BETTER, Appraisal
from dalycheck.reference.functions import Array, Numbers
from dalycheck.reference.uncertainty import statistics
from dalylayout import contents
from dalylayout.plans.run_plan import DRAWS, ONE_WAY
from dalymodel.definition.economics import PERSPECTIVE, QALY, TIE


def expect(state: State) -> None:
    if not state.model.economics:
        return
    costs.expect(state, state.model.economics)
    for kind in state.setup.plans:
        decision_runs.expect(state, kind)
    if len(state.setup.scenarios) > 1:
        base, draws = state.appraisal(), state.appraisal(DRAWS) if state.model.drawn else None
        ties = [base.cost_tie, base.effect_tie, base.benefit_tie]
        scale = TIE * np.array([[state.sizes.cost], [state.sizes.effect], [state.sizes.benefit]])
        state.add("decision/ties", "Size of a tie", ties, ["cost", "effect", "net benefit"], scale=scale)
        expect_decision(state, base, draws, draws)
    if state.model.uncertain:
        _tornado(state, state.appraisal(), state.appraisal(ONE_WAY))


def _tornado(state: State, base: Appraisal, one_way: Appraisal) -> None:
    scenarios, words = state.setup.scenarios, state.setup.wording.economics
    economics, sizes = base.economics, state.sizes
    if len(scenarios) > 1:
        shown, against = base.tornado_pair(state.scenario)
        [base_case], runs = (each.gains[:, shown] - each.gains[:, against] for each in (base, one_way))
        scale, tie = (
            (sizes.benefit, base.benefit_tie) if base.is_in_money else (sizes.effect, base.effect_tie)
        )
        quantity = economics.benefit_title if base.is_in_money else economics.gain_title
        title = words["tornado"].format(
            quantity=quantity, rival=scenarios[shown], comparator=scenarios[against]
        )
    elif base.is_in_money:
        base_case, runs, scale, tie = base.cost[0, 0], one_way.cost[:, 0], sizes.cost, 0.0
        title = words["tornado of cost"]
    else:
        base_case, runs = state.estimate(QALY)[0], state.of_runs(ONE_WAY, QALY)[:, 0]
        scale, tie, title = sizes.effect, 0.0, words["tornado of qalys"]
    state.add("title/benefit", "Title", title)
    state.add("benefit/base", "Base case of the tornado", base_case, scale=scale)
    expect_tornado(state, "benefit", base_case, runs, scale, tie)


def expect_decision(state: State, base: Appraisal, means: Appraisal | None, draws: Appraisal | None) -> None:
    """Expect all that follows from the strategies' costs and effects, which a probe may have typed over."""
    frontier.expect(state, "estimate", base)
    _against_comparator(state, base)
    _sentences(state, base)
    if state.model.uncertain:
        _tornado_pair(state, base)
    if base.economics.effect:
        _threshold_line(state, "estimate", base)
    if means and draws:
        frontier.expect(state, "mean", means)
        _in_draws(state, base, draws)
        _confidence(state, base, means, draws)
        if base.economics.effect:
            _threshold_line(state, "mean", draws)


def _tornado_pair(state: State, base: Appraisal) -> None:
    scenarios = state.setup.scenarios
    pair = np.array(base.tornado_pair(state.scenario)) + 1
    state.add(
        "decision/pair", "The strategies of the tornado", pair, ["shown", "against"], headers=["listed"]
    )
    if len(scenarios) > 2:
        scores = base.gains[0].copy()
        scores[base.best] = scores.min() - 1 - 2 * base.benefit_tie
        scale = state.sizes.benefit if base.is_in_money else state.sizes.effect
        state.add("decision/others", "Net benefit", scores, scenarios, scale=scale)
        is_highest = scores >= scores.max() - base.benefit_tie
        numbers = np.where(is_highest, np.arange(1, len(scenarios) + 1), len(scenarios))
        state.add("decision/runner-up", "The runner-up", numbers, scenarios, headers=["highest"])


def _by_strategy(
    state: State, key: str, title: str, values: Values, scale: Numbers = 0.0, header: str = ""
) -> None:
    state.add(f"versus/{key}", title, values, state.setup.scenarios, scale=scale, headers=[header or title])


def _against_comparator(state: State, base: Appraisal) -> None:
    economics, sizes = base.economics, state.sizes
    [cost], [effect] = base.incremental_cost, base.incremental_effect
    _by_strategy(state, "cost", "Incremental cost", cost, sizes.cost)
    _by_strategy(state, "net benefit", economics.benefit_title, base.incremental_net_benefit, sizes.benefit)
    if not economics.effect:
        return
    _by_strategy(state, "effect", economics.gain_title, effect, sizes.effect)
    quadrants = base.quadrants()
    icers = np.where(np.isin(quadrants, (DEARER_AND_BETTER, CHEAPER_AND_WORSE)), cost / effect, np.nan)
    scale = ratio_size(state, icers, effect)[:, None]
    _by_strategy(state, "icer", "ICER against the comparator", with_text(icers, ""), scale, "cost per")
    quadrants[base.comparator] = "comparator"
    _by_strategy(state, "words", "In short", [state.setup.wording.economics[word] for word in quadrants])


def _in_draws(state: State, base: Appraisal, draws: Appraisal) -> None:
    economics, sizes = base.economics, state.sizes

    def intervals(name: str, title: str, estimate: Array, drawn: Array, scale: float) -> None:
        table, scenarios = statistics.summarise(estimate[0], drawn).T, state.setup.scenarios
        state.add(f"versus/{name}/intervals", title, table, scenarios, costs.STATISTICS, scale, heading=title)

    benefits = base.incremental_net_benefit, draws.incremental_net_benefit
    intervals("net benefit", economics.benefit_title, *benefits, sizes.benefit)
    if economics.effect:
        intervals("cost", "Incremental cost", base.incremental_cost, draws.incremental_cost, sizes.cost)
        title = "Incremental effect"
        intervals("effect", title, base.incremental_effect, draws.incremental_effect, sizes.effect)
    best = "Probability of being the best"
    for key, title, header, probability in (
        ("versus/gain", "Probability of a gain", "above 0", draws.probability_of_gain()),
        ("versus/best", best, best, draws.acceptability(draws.threshold)),
    ):
        state.add(key, title, probability, state.setup.scenarios, headers=[header], shares=UNLABELLED)


def _threshold_line(state: State, basis: str, runs: Appraisal) -> None:
    ends = np.array([runs.incremental_effect.min(), runs.incremental_effect.max()])
    scale = state.sizes.effect
    if runs.threshold > 0:  # no further than the costs reach
        ends = np.clip(
            ends, runs.incremental_cost.min() / runs.threshold, runs.incremental_cost.max() / runs.threshold
        )
        scale += state.sizes.cost / runs.threshold
    rows = ["left", "right"]
    state.add(f"plane/{basis}/threshold effect", "The threshold's line", ends, rows, scale=scale)
    costs_there = runs.threshold * ends
    state.add(
        f"plane/{basis}/threshold cost", "The threshold's line", costs_there, rows, scale=state.sizes.benefit
    )


def _sentences(state: State, base: Appraisal) -> None:
    words, scenarios, analysis = state.setup.wording.economics, state.setup.scenarios, base.frontier
    best = analysis.best(base.threshold)
    names: dict[str, str | None] = {
        "best": scenarios[best],
        "unit": base.economics.icer_unit,
        "effect": base.economics.effect_title,
    }
    phrase = contents.decision_phrase(base.economics)
    if state.setup.layout.version == 2 and base.economics.effect:  # which had one phrase for these
        phrase = "best"
    sentence, is_tied = words[phrase], base.tied_with_best()
    state.add("decision/tied", "Ties with the best", is_tied, scenarios, headers=["ties"])
    if is_tied.any():
        sentence += words["ties with"] + "{tied}."
        names["tied"] = " and ".join(compress(scenarios, is_tied))
    if perspectives := list(state.model.perspectives):
        names["perspective"] = perspectives[state.inputs.choices[PERSPECTIVE]]
        sentence += words["perspective"]
    if base.economics.effect:
        place, icers = analysis.members.index(best), np.nan_to_num(analysis.icer)
        dearer = analysis.members[place + 1 :]
        numbers = {
            "threshold": base.threshold,
            "icer": icers[best],
            "next": icers[dearer[0]] if dearer else 0.0,
        }
        names |= spelled(
            state, "decision", numbers, ratio_size(state, analysis.icer, analysis.incremental_effect).max()
        )
        names["before"] = scenarios[analysis.members[place - 1]]
        reason = words["icer" if place else "no icer"]
        if dearer:
            reason, names["after"] = reason + words["next"], scenarios[dearer[0]]
        if phrase == "most effective":
            reason = words["no costs"]
        state.add("decision/reason", "The reason for the decision", filled(reason, **names))
    state.add("decision/best", "The decision", filled(sentence, **names))


def _confidence(state: State, base: Appraisal, means: Appraisal, draws: Appraisal) -> None:
    words = state.setup.wording.economics
    best, on_average = (each.frontier.best(base.threshold) for each in (base, means))
    percent = spelled(state, "confidence", {"percent": 100 * draws.acceptability(draws.threshold)[best]}, 0)
    text = words["tied confidence" if base.tied_with_best().any() else "confidence"]
    text += "" if on_average == best else words["other mean"]
    names = state.setup.scenarios
    sentence = filled(text, best=names[best], other=names[on_average], **percent)
    state.add("decision/confidence", "The confidence in the decision", sentence)
    for key in ("decision/confidence", "summary/decision/confidence"):
        state.when_out_of_date[key] = state.setup.wording.out_of_date["confidence"]
