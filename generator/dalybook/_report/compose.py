"""The order of the report, and its opening summary."""

from dalybase.errors import counted
from dalybook._report import (
    assurance,
    burden,
    checklists,
    cohort_methods,
    cohort_results,
    economics,
    inputs,
    methods,
    sensitivity,
)
from dalybook._report.document import Document, Ref
from dalybook._report.study import Study, calibrated_inputs
from dalybook._report.wording import capitalised, in_a_sentence, joined, percent, rounded
from dalybook._results.trace import CohortTrace

_MOST_LISTED = 6  # scenarios or warnings in the summary


def compose(study: Study) -> Document:
    document = Document(study.model.settings.title)
    _summary(document, study)
    methods.add(document, study)
    document.heading("Results", "results", level=1)
    if study.model.outcomes:
        burden.add(document, study)
    burden.add_people(document, study)
    if study.model.cohort:
        cohort_results.add(document, study)
    if study.model.economics:
        economics.add(document, study)
    sensitivity.add(document, study)
    burden.add_comparisons(document, study)
    inputs.add(document, study)
    assurance.add(document, study)
    checklists.add(document, study)
    return document


def _summary(document: Document, study: Study) -> None:
    model = study.model
    document.heading("Summary", "summary", level=1)
    if warnings := study.open_warnings:
        opening = f"{counted(len(warnings), 'warning is', 'warnings are')} open, so the results may be wrong"
        listed = [f"\n• {warning}" for warning in warnings[:_MOST_LISTED]]
        document.say(f"{opening} (see ", Ref("warnings"), "):", *listed, style="alert")
    document.say(model.settings.description)
    if study.overrides:
        document.say(f"For this report, the model was changed as follows: {joined(study.overrides)}.")
    if model.outcomes:
        document.say(_burden_in_words(study), " See ", Ref("burden"), ".")
    if model.economics:
        document.say(economics.in_words(study), " See ", Ref("economic results"), ".")
    if model.cohort:
        follow_up = cohort_methods.follow_up(CohortTrace(study.results.point))
        document.say(follow_up, " See ", Ref("cohort"), ".")
    if calibrated := calibrated_inputs(study.results):
        document.say(
            f"These results rest on {counted(len(calibrated), 'calibrated input')}, fitted to reproduce "
            "other results and not observed (see ",
            Ref("calibration"),
            f").{_with_least_calibration(study)}",
        )
    if not model.drawn:
        document.say("No probabilistic sensitivity analysis was run, so the results have no intervals.")
    document.say(
        "The results come from a calculation that is independent of the model's workbook, whose formulas "
        "were checked against it (see ",
        Ref("validation"),
        ").",
    )


def _burden_in_words(study: Study) -> str:
    summary = study.results.summary()[:, :, study.total_position]
    opening = f"The burden in {study.total_in_words}"
    if not study.compares:
        text = f"{opening} is {in_a_sentence(summary[:, 0])}."
    elif len(study.scenarios) <= _MOST_LISTED:
        each = (f"{in_a_sentence(summary[:, s])} under {name}" for s, name in enumerate(study.scenarios))
        text = f"{opening} is {joined(each)}."
    else:
        lowest, highest = (
            f"{in_a_sentence(summary[:, s])} under {study.scenarios[s]}"
            for s in (summary[0].argmin(), summary[0].argmax())
        )
        text = f"{opening} ranges from {lowest} to {highest}."
    return text + (" UI is the uncertainty interval." if "95% UI" in text else "")


def _with_least_calibration(study: Study) -> str:
    """Return how far the result moves under the level of a choice that drops the most calibrated inputs."""
    if not study.model.outcomes:
        return ""
    others = [
        (len(calibrated_inputs(level.results)), choice, level.name, level.results)
        for choice, levels in study.levels.items()
        for level in levels
        if level.results
    ]
    others = [other for other in others if other[0] < len(calibrated_inputs(study.results))]
    if not others:
        return ""
    count, choice, level_name, results = min(others, key=lambda other: other[0])
    shown = study.scenario, study.total_position
    base_case, changed = study.results.estimate[shown], results.estimate[shown]
    change = f", a change of {percent(changed / base_case - 1, signed=True)}" if base_case else ""
    return (
        f" With “{capitalised(study.model.captions.choice(choice).label)}” set to “{level_name}”, which uses "
        f"{count or 'none'} of them, the burden{study.under_scenario} is {rounded(changed)}{change}."
    )
