"""Expected cells on As built, and the notices that follow from it. A NaN input stands for text."""

import numpy as np

from dalycheck.expected.state import State
from dalycheck.reference.published import calibrated_rows
from dalymodel.workbook.input_sheets import filled_cells


def expect(state: State) -> None:
    _structure(state)
    _numbers(state)
    _calibrated(state)


def edited_numbers(state: State) -> int:
    return int(np.sum(~np.isclose(state.inputs.numbers, state.setup.built.numbers, rtol=1e-14, atol=0)))


def _structure(state: State) -> None:
    setup, tables = state.setup, state.model.source.tables
    rows = [f"{name}: {setup.row_names[name][row]}" for name, row, _ in setup.structural_cells]
    labels = [setup.row_names[name][row] for name, row, _ in setup.structural_cells]
    texts = setup.texts(state.typed.texts) if state.typed.texts else setup.built_texts
    state.add("built/text", "Structure", texts, rows, is_check=True, row_labels=labels)
    filled = [filled_cells(table) + state.typed.extra_cells.get(name, 0) for name, table in tables.items()]
    sheets = [table.schema.sheet for table in tables.values()]
    state.add("built/filled", "Filled cells", filled, list(tables), is_check=True, row_labels=sheets)


def _numbers(state: State) -> None:
    wording, cells = state.setup.wording, state.model.cells
    labels = [f"{state.setup.row_names[name][row]}, {column}" for name, row, column in cells]
    rows = [f"{cell.table}: {label}" for cell, label in zip(cells, labels, strict=True)]
    numbers = state.inputs.numbers
    now = (
        [wording.not_a_number if np.isnan(x) else x for x in numbers] if np.isnan(numbers).any() else numbers
    )
    state.add("built/numbers", "Input", now, rows, is_check=True, row_labels=labels)
    state.add("summary/edits", "Edits", wording.edited.format(count=edited_numbers(state)), is_check=True)


def _calibrated(state: State) -> None:
    setup, wording = state.setup, state.setup.wording
    # While a drop-down holds no level, whether a row is in use is up to the spreadsheet.
    unknown = state.inputs.calibrated if state.typed.no_level else frozenset()
    flags = np.zeros(len(setup.row_names["parameters"]))
    flags[list(state.inputs.calibrated & state.point.in_use.rows)] = 1
    flags[list(unknown)] = np.nan
    state.add(
        "built/calibrated", "Calibrated and in use", flags, setup.row_names["parameters"], is_check=True
    )
    state.add("built/calibrated/total", "Calibrated rows in use", flags.sum(), is_check=True)
    notice = None
    if not unknown:
        notice = (
            wording.some_calibrated.format(count=int(flags.sum())) if flags.any() else wording.none_calibrated
        )
    for sheet in ("summary", "results"):
        state.add(f"{sheet}/calibrated", "Calibration", notice, is_check=True)
    for label, figure in zip(
        setup.row_names.get("published", []), state.model.published_figures, strict=True
    ):
        if figure.calibrates:
            count, basis = np.nan, None
            if unknown.isdisjoint(figure.calibrates):
                count = calibrated_rows(state.point, figure)
                basis = wording.calibrated if count else wording.independent
            state.add(
                f"built/solved on/{label}",
                f"Rows solved on {label}",
                count,
                is_check=True,
                row_labels=[label],
            )
            state.add(
                f"comparison/basis/{label}",
                f"Basis of {label}",
                basis,
                is_check=True,
                row_labels=[figure.title],
            )
