"""The trace of a Markov cohort: a figure for each strategy, and where its people end up."""

from dalybook._report.document import Document, Ref
from dalybook._report.exhibits import MOST_RESULT_COLUMNS, chart
from dalybook._report.study import Study
from dalybook._report.wording import joined, rounded
from dalybook._results import trace_pictures
from dalybook._results.trace import CohortTrace, state_labels


def add(document: Document, study: Study) -> None:
    trace = CohortTrace(study.results.point)
    labels, figures = list(state_labels(trace.cohort).values()), list(trace_pictures.charts(study.model))
    at_the_end = trace.people()[:, 0, -1]
    document.heading("The cohort over time", "cohort results")
    document.say(
        Ref(figures[0]),
        *(
            [" and " if len(figures) == 2 else " to ", Ref(figures[-1]), " show"]
            if study.compares
            else [" shows"]
        ),
        " the people in each state, in the base case, and ",
        Ref("final states"),
        " gives their numbers at the end. ",
        Ref("years in states"),
        " gives the years spent in each. Time runs from each person's entry.",
        " A stratum that has reached its horizon keeps its last numbers."
        if len(trace.cycles_counted) > 1
        else "",
    )
    for figure, name, people in zip(figures, study.scenarios, at_the_end, strict=True):
        caption = f"The trace of the cohort{f' under {name}' if study.compares else ''}."
        ends = joined(f"{rounded(count)} in {label}" for label, count in zip(labels, people, strict=True))
        description = f"A line chart of the people in each state over time. At the end there are {ends}."
        chart(document, study, figure, caption, description, height=6.5)
    rows = [[label, *map(rounded, people)] for label, people in zip(labels, at_the_end.T, strict=True)]
    document.table(
        "final states",
        "People in each state at the end of the last cycle that counts.",
        ["State", *(name or "People" for name in study.scenarios)],
        [*rows, ["All who entered", *map(rounded, trace.entered)]],
        totals=[len(rows)],
        most_columns=MOST_RESULT_COLUMNS,
    )
    years = [
        [label, *map(rounded, trace.years_in(name))] for name, label in state_labels(trace.cohort).items()
    ]
    document.table(
        "years in states",
        "Years in each state for each person who enters, not discounted.",
        ["State", *(name or "Years" for name in study.scenarios)],
        years,
        most_columns=MOST_RESULT_COLUMNS,
    )
