"""The expected verdict on each sheet, and the counts of lost formulas behind it."""

import numpy as np

from dalycheck.expected.block import labelled
from dalycheck.expected.state import State
from dalylayout import contents
from dalylayout.wording import Wording


def expect(state: State, failures: float, warnings: float, is_out_of_date: bool) -> None:
    wording, is_watched = state.setup.wording, state.setup.layout.has("checks/pasted")
    verdict = _of_the_checks(wording, failures, warnings)
    if verdict and is_out_of_date and not failures:
        verdict = wording.out_of_date["verdict"].format(warnings=int(warnings))
    if is_watched and (sheet := _expect_lost_formulas(state)):
        verdict = wording.pasted.format(sheet=sheet)
    said = {"checks/pasted": verdict}
    for key, read in contents.verdicts(state.model).items():
        said[key] = said[read]
        if is_watched and read in state.typed.pasted:
            said[key] = wording.pasted.format(sheet=state.typed.pasted[read].sheet)
        state.add(key, "Overall check", said[key])


def _expect_lost_formulas(state: State) -> str:
    """Return the sheet that has lost the most, or "" if none has lost any."""
    sheets = state.setup.layout.watched_sheets
    lost = np.zeros(len(sheets))
    chain = {"checks/pasted", *contents.verdicts(state.model)}
    for key, pasted in state.typed.pasted.items():
        if key not in chain:
            lost[sheets.index(pasted.sheet)] += pasted.cells
    if state.is_garbled:  # no input makes a formula go missing, so this probe types in that some have
        lost = state.chance.integers(0, 3, len(sheets)).astype(float)
        state.overtyped |= {("checks/pasted", index): count for index, count in enumerate(lost.tolist())}
    state.add("checks/can count", "Formulas can be counted", 1, labelled("can count"))
    state.add("checks/pasted", "Formulas lost", lost, sheets, headers=["lost"])
    return sheets[lost.argmax()] if lost.any() else ""


def _of_the_checks(wording: Wording, failures: float, warnings: float) -> str | None:
    """Return the sentence on the checks, or None if a count is undefined."""
    if np.isnan(failures + warnings):
        return None
    if failures:
        text = wording.failed_and_warned if warnings else wording.failed
    else:
        text = wording.warned if warnings else wording.passed
    return text.format(failures=int(failures), warnings=int(warnings))
