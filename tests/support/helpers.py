"""What many tests need: small models, the command line, and ways to edit and read a workbook."""

import contextlib
import functools
import io
import itertools
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import openpyxl
import pytest

from dalybook._cli import app
from dalycheck import engines
from dalycheck.engines import libreoffice, quantile_fallback
from dalycheck.findings import SheetCoverage, WorkbookReport
from dalycheck.inspection.blocks import values_of
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing.opinions import Opinions
from dalycheck.reference.burden.tree import Evaluation
from dalycheck.validator import validate_workbook
from dalylayout.reader import Workbook

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "tests" / "data" / "example"


def _has_libreoffice():
    with contextlib.suppress(engines.EngineError):
        return bool(libreoffice.find())
    return False


needs_libreoffice = pytest.mark.skipif(not _has_libreoffice(), reason="LibreOffice is not installed")
ENGINES = ["formualizer", "formulas", pytest.param("libreoffice", marks=needs_libreoffice)]


def slow_except(values, *quick):
    """Parameters for a test or a fixture, of which only `quick` are in the quick run."""
    return [pytest.param(value, marks=() if value in quick else pytest.mark.slow) for value in values]


_ALL_PROBES = Opinions._probes


@contextlib.contextmanager
def less_validation(*, on_writing=True, thorough=True, probes=None):
    """Leaves out these parts of validation, and no others. conftest.py explains them."""
    may_be_thorough = thorough

    def fewer_probes(*arguments, thorough):
        return itertools.islice(_ALL_PROBES(*arguments, thorough and may_be_thorough), probes)

    def passes(book, names, progress, engine, with_probes):
        engine.close()
        return WorkbookReport(str(book.package.path), "", sheets=[SheetCoverage("Not validated", 1, 1)])

    with (
        mock.patch.object(Opinions, "_probes", fewer_probes),
        mock.patch("dalybook._building.validate_workbook", validate_workbook if on_writing else passes),
    ):
        yield


def write_model(folder, toml="", **tables):
    """A model folder from the text of its tables. Indentation is dropped."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {"model.toml": f'format = 1\ntitle = "Test"\n{toml}'} | {f"{n}.csv": t for n, t in tables.items()}
    for name, text in files.items():
        lines = [line.strip() for line in text.strip().splitlines()]
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    return folder


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@dataclass
class Finished:
    status: int
    out: str
    err: str


def cli(*arguments):
    """Runs the command line in this process. A traceback fails the test."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["dalybook", *map(os.fspath, arguments)])
    with (
        argv,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        app.main()
    assert "a fault in dalybook" not in err.getvalue(), err.getvalue()
    return Finished(end.value.code or 0, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def editing(path):
    """Edits with openpyxl, which saves no stored values."""
    book = openpyxl.load_workbook(path)
    yield book
    book.save(path)


def input_cell(sheet, column, **where):
    """The cell under a header, in the first row that has these values under other headers."""
    headers = next(row for row in sheet.iter_rows() if column in [cell.value for cell in row])
    positions = {cell.value: cell.column - 1 for cell in headers}
    rows = sheet.iter_rows(min_row=headers[0].row + 1)
    return next(
        r[positions[column]] for r in rows if all(r[positions[h]].value == v for h, v in where.items())
    )


def named_cell(book, name, row=0, column=0):
    """A cell of a named block, in an openpyxl workbook."""
    [(sheet, cells)] = book.defined_names[name].destinations
    return book[sheet][cells.split(":")[0].replace("$", "")].offset(row, column)


def save_with_libreoffice(path):
    """Opens the very file, recalculates it from scratch and saves it in place."""
    shutil.copyfile(libreoffice.convert(path, Path(_libreoffice_folder().name)), path)
    return path


@functools.cache
def _libreoffice_folder():
    """One for each worker, as LibreOffice starts sooner once it has its profile there."""
    return tempfile.TemporaryDirectory()


def recalculated(path, engine="formualizer"):
    """What the workbook's own formulas give: the cells of each block, row by row, by its key."""
    inspection = Inspection(Workbook(path))
    model = inspection.book.built
    with engines.opened(
        inspection.draft(),
        engine,
        quantile_fallback.scipy_fallbacks_to_try(Evaluation(model, model.inputs))[0],
    ) as loaded:
        loaded.recalculate({})
        return {key: values_of(block, loaded.read) for key, block in inspection.blocks.found.items()}


def workbook_results(path, engine="formualizer"):
    """The point estimates on Results by scenario and line, from the formulas."""
    model = Workbook(path).built
    keys = [(scenario, line) for line in model.result_names for scenario in model.strata.scenarios]
    return dict(zip(keys, recalculated(path, engine)["results"], strict=True))


def estimates(results):
    """The same from the reference engine."""
    return {(row.scenario, row.line): row.value for row in results.table.itertuples()}


def errors(report):
    return [finding for book in report.workbooks for finding in book.findings if finding.severity == "error"]
