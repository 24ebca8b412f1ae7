"""The methods of a Markov cohort. As elsewhere, a sentence appears only if it holds for this model."""

from collections.abc import Iterator

import numpy as np

from dalybase.errors import counted
from dalybook._report import states_figure
from dalybook._report.document import Document, Ref
from dalybook._report.study import Study
from dalybook._report.wording import given, joined
from dalybook._results import cycles
from dalybook._results.trace import CohortTrace, state_labels
from dalylayout.contents import node_labels
from dalymodel.definition.checks import TOLERANCE
from dalymodel.definition.cohort import HALF_CYCLE, Cohort, Entry
from dalymodel.definition.expressions import CURRENT_AGE, CYCLES_IN_STATE, TIME

_MOST_NAMED = 25  # states in a sentence
_MOST_ENTERING = 6  # nodes that get a sentence each
_COUNTING = {
    HALF_CYCLE: "A half-cycle correction is applied: half of a cycle is counted for the people at its start, "
    "and dated then, and half for those at its end.",
    "start": "People are counted at the start of each cycle, with no half-cycle correction, and all that the "
    "cycle gives is dated then.",
    "end": "People are counted at the end of each cycle, with no half-cycle correction, and all that the "
    "cycle gives is dated then.",
}
_OF_A_STATE = {"yld": "its disability weight", "qaly": "its utility", "cost": "its yearly costs"}
_OF_A_MOVE = {"yll": "years of life lost", "cost": "a cost"}


def add(document: Document, study: Study) -> None:
    trace = CohortTrace(study.results.point)
    cohort = trace.cohort
    document.heading("The Markov cohort", "cohort")
    quoted = [f"“{label}”" for label in state_labels(cohort).values()]
    states = f": {joined(quoted)}" if len(quoted) <= _MOST_NAMED else ""
    has_figure = len(cohort.states) <= states_figure.MOST_STATES
    figure: list[str | Ref] = [Ref("states figure"), " and "] if has_figure else []
    document.say(
        f"The cohort has {counted(len(cohort.states), 'state')}{states} (",
        *figure,
        Ref("input states"),
        "). ",
        *_who_enters(study, cohort),
    )
    if has_figure:
        states_figure.add(document, cohort, study.scenarios)
    document.say(" ".join([*_period(study, trace), follow_up(trace)]))
    document.say(
        Ref("input transitions"), " gives the moves between states. ", " ".join(_moves(study, cohort))
    )
    document.say(" ".join(_counting(study, cohort)))


def _who_enters(study: Study, cohort: Cohort) -> list[str | Ref]:
    entering = [(entry, node) for entry in cohort.entries for node in entry.nodes]
    if len(entering) > _MOST_ENTERING:
        return [f"The people at {len(entering):,} nodes of the tree enter it (", Ref("entries"), ")."]
    return [" ".join(_entry(study, cohort, entry, node) for entry, node in entering)]


def _entry(study: Study, cohort: Cohort, entry: Entry, node: str) -> str:
    value = study.results.point.value
    parts = [
        f"The people at “{node_labels(study.model)[node]}” enter in “{state_labels(cohort)[entry.state]}”"
    ]
    if entry.onset_age:
        ages = np.unique(value(entry.onset_age))
        youngest, oldest = given(ages[0], 4), given(ages[-1], 4)
        parts.append(
            f"at the age of {youngest}" if len(ages) == 1 else f"at ages from {youngest} to {oldest}"
        )
    if (delay := study.model.nodes[node].delay) and np.any(value(delay)):
        parts.append(f"after a delay of {cycles.durations(np.unique(value(delay)))}")
    return f"{', '.join(parts)}."


def _period(study: Study, trace: CohortTrace) -> Iterator[str]:
    yield f"The model has {cycles.cycles_in_words(trace)}."
    if trace.cohort.horizon:
        horizons = np.unique(study.results.point.value(trace.cohort.horizon.value))
        yield (
            f"The time horizon is {cycles.durations(horizons)} from entering, and a cycle counts whole if it "
            "starts before then."
        )
        if (is_later := horizons > trace.lengths.sum() + TOLERANCE).any():
            yield f"The cycles run out before the horizon{'' if is_later.all() else ' in some strata'}."


def follow_up(trace: CohortTrace) -> str:
    """Say for how long people are followed, and how many the cycles leave unfinished."""
    return (
        f"People are followed in the cohort for {cycles.period_in_words(trace)}, and no later cycle is "
        "counted. Of those who entered, the share then still in a state with health or costs to count "
        f"is {joined(cycles.shares_remaining(trace))}."
    )


def _moves(study: Study, cohort: Cohort) -> Iterator[str]:
    labels = state_labels(cohort)
    yield (
        "All moves of a cycle start from the people at its start, so nobody moves twice in one cycle. "
        "Whoever makes no move stays."
    )
    by_rates = list(dict.fromkeys(f"“{labels[move.source]}”" for move in cohort.moves if move.is_rate))
    if not by_rates:
        yield "Each move is given as a probability for one cycle."
    elif all(move.is_rate for move in cohort.moves):
        yield "Each move is given as a rate per year."
    else:
        yield f"The moves out of {joined(by_rates)} are given as rates per year."
        yield "The others are probabilities for one cycle."
    if by_rates:
        yield (
            "Rates compete: if those out of a state add up to R, a move of rate r has the probability "
            "(r / R) × (1 − exp(−RL)) in a cycle of L years."
        )
    for name, state in cohort.states.items():
        is_read = any(
            CYCLES_IN_STATE in study.model.clocks_of(move.value) for move in cohort.moves_from(name)
        )
        if is_read and state.tunnel > 1:
            yield (
                f"Moves out of “{labels[name]}” depend on the cycles spent there, which tunnel states count "
                f"from 1 to {state.tunnel:,}. The count then stays at that, and starts again for anyone who "
                "leaves and returns."
            )


def _counting(study: Study, cohort: Cohort) -> Iterator[str]:
    of_states = {reward.kind for reward in cohort.rewards if reward.state}
    of_moves = {reward.kind for reward in cohort.rewards if not reward.state}
    if amounts := [words for kind, words in _OF_A_STATE.items() if kind in of_states]:
        yield f"In a cycle, a state gives its people × the cycle's length × {joined(amounts, 'or')}."
    if amounts := [words for kind, words in _OF_A_MOVE.items() if kind in of_moves]:
        yield f"A move may give {joined(amounts, 'or')}, once for each person who makes it."
    yield _COUNTING[cohort.counting]
    if of_moves and cohort.counting == HALF_CYCLE:
        yield "Likewise, half of a cycle's moves are dated at its start and half at its end."
    clocks_of = study.model.clocks_of
    read = [move.value for move in cohort.moves] + [r.amount.value for r in cohort.rewards if r.kind != "yll"]
    if any(clocks_of(value) - {CYCLES_IN_STATE} for value in read):
        yield "An input that changes with time or age takes its value at the start of each cycle."
    if any(clocks_of(r.amount.value) & {TIME, CURRENT_AGE} for r in cohort.rewards if r.kind == "yll"):
        yield "The years lost by a move are those for the time and age at which it is dated."
