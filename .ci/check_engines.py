"""The parts of check-workbooks that the command line has no option for.

python .ci/check_engines.py libreoffice BOOK            LibreOffice gives a second opinion on the workbook
python .ci/check_engines.py functions FOLDER OTHER...   Its workbooks use every function that the others use
"""

import re
import sys
from pathlib import Path

import openpyxl

from dalycheck import engines
from dalycheck.validator import validate_workbook
from dalylayout.reader import Workbook


def check_in_libreoffice(path: str) -> None:
    """Validate as `--engine all` does, but without the formulas package."""
    report = validate_workbook(Workbook(Path(path)), [engines.DEFAULT, "libreoffice"], lambda message: None)
    if not report.ok:
        sys.exit("\n".join([f"{path} is not valid:", *(finding.message for finding in report.findings)]))
    print(f"{path} is valid in {' and '.join(report.engines)}.")


def functions_in(path: str) -> set[str]:
    """Return the names of the functions that a workbook's formulas call."""
    book = openpyxl.load_workbook(path, read_only=True)
    formulas = [cell.value for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    book.close()
    without_quotes = re.sub(r"\"[^\"]*\"|'[^']*'", "", "\n".join(formulas))
    return set(re.findall(r"([A-Z][A-Z0-9.]*)\(", without_quotes))


def check_functions(folder: str, *others: str) -> None:
    """Fail if a function would never be tried in the formulas package, which is given only `folder`."""
    tried = {name for path in Path(folder).glob("*.xlsx") for name in functions_in(str(path))}
    for other in others:
        if missing := functions_in(other) - tried:
            sys.exit(
                f"{other} uses {', '.join(sorted(missing))}, but no workbook in {folder} does. "
                "In .ci/check-workbooks, give the formulas package a small model that does."
            )
    print(f"The {len(tried)} functions in {folder} include all that {len(others)} other workbooks use.")


if __name__ == "__main__":
    {"libreoffice": check_in_libreoffice, "functions": check_functions}[sys.argv[1]](*sys.argv[2:])
