"""Gives the validator of check-file-format the built workbooks, and some that it updates itself.

python .ci/check_file_format.py VALIDATOR WORK_FOLDER BUILT_WORKBOOK...
"""

import gc
import json
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import openpyxl
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font

import dalybook
from excel import change_xml
from excel_saving import save_like_excel
from helpers import EXAMPLE, ROOT, input_cell, replace_in

VALIDATOR, WORK, *BUILT = map(Path, sys.argv[1:])
RELEASED = ROOT / "tests" / "data" / "release-1.0" / "workbooks"


def format_errors(path: Path) -> Counter[str]:
    """Return how often the validator reports each error."""
    done = subprocess.run([VALIDATOR, path], capture_output=True, encoding="utf-8")
    if done.returncode not in (0, 1):
        sys.exit(f"The validator did not run: {done.stderr}")
    return Counter(error["description"] for error in json.loads(done.stdout)["errors"])


def errors_added_by_update(path: Path, folder: Path | None = None) -> Counter[str]:
    """Other programs write a few errors of their own, which an update may keep but must not add to."""
    before = format_errors(path)
    assert dalybook.update(path, folder).ok
    return format_errors(path) - before


def edited(name: str) -> Counter[str]:
    """An input, a comment and a sheet of the user's, through an update that adds an age."""
    folder = shutil.copytree(EXAMPLE, WORK / name, ignore=shutil.ignore_patterns("expected"))
    path = dalybook.build(folder, WORK / f"{name}.xlsx", draws=0).path
    book = openpyxl.load_workbook(path)
    cell = input_cell(book["Parameters"], "value")
    cell.value *= 1.01
    cell.comment = Comment("Counted again", "Reviewer")
    costs = book.create_sheet("Costs")
    costs.append([120, f"=A1*Parameters!{cell.coordinate}"])
    costs.conditional_formatting.add("A1:B1", CellIsRule("greaterThan", ["100"], font=Font(bold=True)))
    chart = BarChart()
    chart.add_data(Reference(book["Parameters"], cell.column, cell.row, cell.column, cell.row + 1))
    costs.add_chart(chart, "D2")
    book.save(path)
    replace_in(folder / "model.toml", '"70+"', '"70+", "Visitors"')
    with (folder / "parameters.csv").open("a", encoding="utf-8") as parameters:
        for parameter, value in (("age_share", 0), ("mid_age", 40), ("life_expectancy", 45)):
            parameters.write(f"{parameter},,Visitors,,{value},,,,,,,\n")
    return errors_added_by_update(path, folder)


def layout_1(name: str) -> Counter[str]:
    return errors_added_by_update(shutil.copyfile(RELEASED / f"{name}.xlsx", WORK / f"{name}.xlsx"))


def saved_like_excel(name: str) -> Counter[str]:
    """This also checks the imitation, on which tests rely."""
    path = save_like_excel(dalybook.build(EXAMPLE, WORK / f"{name}.xlsx", draws=0).path)
    return format_errors(path) + errors_added_by_update(path)


def report_for_word(name: str) -> Counter[str]:
    return format_errors(dalybook.report(EXAMPLE, WORK / f"{name}.docx", draws=5).path)


def check_that_the_validator_can_fail() -> None:
    path = shutil.copyfile(RELEASED / "no-draws.xlsx", WORK / "broken.xlsx")
    change_xml(path, "sheet1.xml$", lambda xml: xml.replace("</sheetData>", "</sheetData><sheetPr/>"))
    if not any("sheetPr" in error for error in format_errors(path)):
        sys.exit("The validator passed a sheet whose elements are out of order.")


def main() -> None:
    gc.set_threshold(200_000, 50, 100)  # as the command line does
    check_that_the_validator_can_fail()
    cases = [(format_errors, path) for path in BUILT]
    cases += [(layout_1, name) for name in ("no-draws", "edited-in-libreoffice")]
    cases += [(edited, "edited"), (saved_like_excel, "saved-like-excel"), (report_for_word, "report")]
    with ProcessPoolExecutor(2) as pool:
        running = {name: pool.submit(check, name) for check, name in cases}
    errors = [f"{name}: {error}" for name, case in running.items() for error in case.result()]
    if errors:
        sys.exit("\n".join(errors))
    print(f"{len(cases)} files keep to the file format.")


if __name__ == "__main__":
    main()
