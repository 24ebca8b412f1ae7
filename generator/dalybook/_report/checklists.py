"""The topics of GATHER and CHEERS 2022 in our own words, each with where the report covers it."""

from typing import NamedTuple

from dalybook._report.document import Document, Ref, Text
from dalybook._report.study import Study


class Topic(NamedTuple):
    words: str
    covered_by: tuple[str, ...] = ()  # keys of sections, tables and figures. A report may lack any of them
    to_add: str = ""  # by the author, even where the report has those


_SOURCES = ("parameters", "cohort inputs", "further inputs", "data tables", "imports")
_MISSING_SOURCES = "Any source that the model does not state"
_SENSITIVITY = ("one-way", "alternatives")

# Each list is in its guideline's order, so a topic's position is its item's number.
GATHER = [
    Topic(
        "What was estimated, for whom, and for when", ("structure", "outcomes"), "The place and the period"
    ),
    Topic("Who paid for the work"),
    Topic("How the data were found and obtained", ("imports",), "How the sources were searched for"),
    Topic("Why data were used or left out", ("imports",), "The criteria for choosing sources"),
    Topic("Each source and its features", _SOURCES, "Each source's population, years, methods and size"),
    Topic("Data that may be seriously biased", ("warnings",), "The likely biases of the sources"),
    Topic("Other inputs and their sources", _SOURCES, _MISSING_SOURCES),
    Topic("The inputs as a file that others can read", (), "Share the workbook or the model's folder"),
    Topic("An outline of the analysis", ("structure", "tree", "cohort", "states figure")),
    Topic(
        "Each step, with formulas",
        ("cohort", "outcomes", "discounting", "tree inputs", "cohort inputs"),
        "Any earlier work on the data",
    ),
    Topic("How this model was chosen over others", ("choices",), "The reasons for the choices"),
    Topic("The model's performance and sensitivity", ("comparison", *_SENSITIVITY, "validation")),
    Topic("How uncertainty was calculated, and what it omits", ("uncertainty",)),
    Topic("Where the code can be had", ("validation",), "Where the model and dalybook can be obtained"),
    Topic("The estimates as a file that others can read", (), "Share the workbook, or dalybook run --csv"),
    Topic("Intervals for the estimates", ("psa",)),
    Topic("The results beside other evidence", ("comparison",), "The interpretation"),
    Topic("Limitations", ("calibration", "notes", "warnings"), "A discussion of them"),
]
CHEERS = [
    Topic("A title that names the kind of study and the options"),
    Topic("An abstract", ("summary",), "A structured abstract"),
    Topic("The context and the question"),
    Topic("Whether an analysis plan exists, and where"),
    Topic("Who was studied", ("structure", "people", "entries"), "Their characteristics"),
    Topic("The place and the health system"),
    Topic("The options compared", ("structure",), "What each involves, and why it was chosen"),
    Topic("Whose costs count", ("economic methods",), "The perspective, and the reason for it"),
    Topic("The period covered", ("cohort", "tree inputs"), "The time horizon, and the reason for it"),
    Topic("Discounting", ("discounting",), "The reason for the rates"),
    Topic("Which outcomes stand for benefit and harm", ("economic methods", "outcomes")),
    Topic(
        "How outcomes were measured",
        ("node outcomes", "cohort inputs"),
        "How the source studies measured them",
    ),
    Topic(
        "How outcomes were valued",
        ("node outcomes", "cohort inputs", "parameters"),
        "Whose values they are, and the method",
    ),
    Topic("How resources were counted and priced", ("input costs",), "The costing method"),
    Topic("Currency and year of prices", ("economic methods",), "The price year, and any conversion"),
    Topic(
        "The model, and why it suits",
        ("structure", "tree", "cohort", "states figure"),
        "The rationale, and where the model can be had",
    ),
    Topic("Analysis, assumptions and validation", ("methods", "validation"), "Any earlier work on the data"),
    Topic("Differences between subgroups", ("subgroups",), "Cost-effectiveness by subgroup, if relevant"),
    Topic("Who gains and who loses"),
    Topic("How uncertainty was handled", ("uncertainty",)),
    Topic("How patients and others were involved"),
    Topic("Every input, with its range and source", ("inputs",), _MISSING_SOURCES),
    Topic("The main costs and outcomes", ("costs table", "icers", "versus")),
    Topic("How uncertainty bears on the findings", ("acceptability", "information", *_SENSITIVITY)),
    Topic("What the involvement of others changed"),
    Topic("Findings, limitations and wider relevance", ("warnings",), "The discussion"),
    Topic("Who paid for the work, and their role"),
    Topic("Competing interests"),
]


def add(document: Document, study: Study) -> None:
    document.heading("Reporting guidelines", "guidelines", level=1)
    document.say(
        "The topics below are paraphrased, under the guidelines' own numbers. They show where to look, and "
        "do not replace the official checklist that a journal asks for."
    )
    if study.model.outcomes:
        _checklist(document, "GATHER (Stevens et al., Lancet 2016;388:e19)", GATHER)
    else:
        document.say(
            "GATHER is for estimates of population health. The model has no DALYs, so it is left out."
        )
    if study.has_costs:
        _checklist(document, "CHEERS 2022 (Husereau et al., Value Health 2022;25:3)", CHEERS)
    else:
        document.say("CHEERS 2022 is for economic evaluations. The model has no costs, so it is left out.")


def _checklist(document: Document, title: str, topics: list[Topic]) -> None:
    rows: list[list[Text]] = []
    for number, topic in enumerate(topics, 1):
        found = [Ref(key) for key in topic.covered_by if key in document.targets]
        where: list[str | Ref] = [part for reference in found for part in ("; ", reference)][1:]
        to_add = topic.to_add if found or (topic.to_add and not topic.covered_by) else "All of it"
        rows.append([str(number), topic.words, where or "Not covered", to_add or "Nothing"])
    header = ["Item", "Topic", "In this report", "The author must add"]
    document.table(title, f"The topics of {title}.", header, rows)
