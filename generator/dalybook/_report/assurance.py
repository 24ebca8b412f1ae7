"""The warnings about the model, and what was and was not validated."""

from importlib.metadata import version

from dalybase.errors import counted
from dalybook._report.document import Document
from dalybook._report.study import Study
from dalybook._report.wording import joined


def add(document: Document, study: Study) -> None:
    _warnings(document, study)
    _validation(document, study)


def _warnings(document: Document, study: Study) -> None:
    settings = study.model.settings
    document.heading("Warnings", "warnings", level=1)
    if study.open_warnings:
        document.say("The modeller has neither corrected nor accepted these doubts.")
    else:
        document.say("The checks of the inputs for implausible values left no warning open.")
    for warning in study.open_warnings:
        document.say(warning, style="alert")
    accepted = [
        [str(note), reason] for note in study.results.notes if (reason := settings.reason_for(note.key))
    ]
    if accepted:
        document.table(
            "accepted", "Warnings that the modeller has accepted.", ["Warning", "Reason"], accepted
        )


def _validation(document: Document, study: Study) -> None:
    report = study.validation
    file = "" if study.overrides else study.workbook
    document.heading("Validation", "validation", level=1)
    in_memory = "A workbook with exactly this report's inputs was built in memory, and passed validation."
    if file:
        subject = f"The workbook {file}, whose inputs this report has, passed validation."
    elif study.workbook:
        subject = f"The workbook {study.workbook} is valid, but its inputs were changed. {in_memory}"
    else:
        subject = f"No saved workbook was examined. {in_memory}"
    document.say(
        f"The numbers in this report come from the reference calculation of dalybook {version('dalybook')}, "
        f"which is written in NumPy and shares no arithmetic with the workbook's formulas. {subject} A "
        "spreadsheet engine recalculated it, and its formulas were compared with the reference calculation: "
        f"at the model's inputs, and at {counted(report.probes, 'set')} of changed inputs (probes)."
    )
    if report.stored_runs:
        document.say(_on_stored_runs(study))
    rows = [
        ["Workbook", file or "Built in memory"],
        ["Spreadsheet engine", joined(report.engines)],
        ["Formulas checked", f"{report.checked:,} of {report.formulas:,}"],
        ["Probes", f"{report.probes:,}"],
    ]
    notes = []
    if report.checked < report.formulas:
        notes.append("Formulas that were added to the workbook by hand are not checked.")
    if study.overrides:
        notes.append(
            "No checksum is given, as the model was changed for this report. To cite one, build a workbook "
            "with the same changes, and report on that."
        )
    else:
        rows.append(["SHA-256 checksum", report.sha256])
        if not file:
            notes.append(
                "The checksum is that of the file that dalybook build writes from this model, on the same "
                "installation. Saving it in a spreadsheet changes the checksum."
            )
    document.table("validated", "What was validated.", ["Item", "Result"], rows, note=" ".join(notes))
    alternatives = ""
    if study.levels:
        alternatives = " The results under other modelling choices come from the reference calculation alone."
    if "evppi" in document.targets:
        alternatives += " The workbook has no EVPPI, so that was calculated only once."
    document.say(
        "Validation shows that the workbook computes the model as it is specified. It does not show that the "
        f"structure or the inputs are right, and Excel itself took no part in it.{alternatives}"
    )


def _on_stored_runs(study: Study) -> str:
    report = study.validation
    held = "in data tables" if study.model.settings.has_data_table else "as stored numbers"
    text = (
        f"The workbook holds {report.stored_runs:,} runs of the sensitivity analyses {held}, which are not "
        "counted as formulas. "
    )
    if not report.replayed_runs:
        return f"{text}None of them was replayed through its formulas."
    return (
        f"{text}A seeded sample of {report.replayed_runs:,}, with runs at the limits of the main results "
        "among them, was replayed through its formulas, and gave the same results."
    )
