"""What is done for speed changes no result, and drops no check."""

import zipfile

import openpyxl
import pytest
from xlsxwriter.worksheet import Worksheet

import dalybook
from dalybook._commands import build
from dalybook._writer.rendering import sheet_writer
from dalycheck import engines
from dalycheck.expected import Setup, Typed
from dalycheck.inspection.blocks import Blocks
from dalycheck.probing.routine import Prober
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
from dalyxlsx.cells import Cells
from dalyxlsx.draft import Draft
from dalyxlsx.filling import in_row
from dalyxlsx.references import Area
from excel import change_xml
from helpers import EXAMPLE, replace_in


def contents(path):
    """Each cell's formula or constant, stored value and formats, and the parts that are not sheets."""
    formulas, values = (openpyxl.load_workbook(path, data_only=stored) for stored in (False, True))
    cells = {
        (sheet.title, at): (cell.value, values[sheet.title]._cells[at].value, cell._style)
        for sheet in formulas
        for at, cell in sheet._cells.items()
    }
    with zipfile.ZipFile(path) as parts:
        return cells, {name: parts.read(name) for name in parts.namelist() if "worksheets/" not in name}


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False)
def test_the_quick_worksheet_writes_the_cells_and_charts_of_a_plain_one(monkeypatch):
    class Plain(Worksheet):
        _write_ignored_errors = sheet_writer.QuickWorksheet._write_ignored_errors

        def write_formulas(self, top, column, *cells):
            for row, (pattern, cell_format, value) in enumerate(zip(*cells, strict=True), top):
                self.write_formula(row, column, in_row(pattern, row + 1), cell_format, value)

        def write_numbers(self, top, column, *cells):
            for row, cell in enumerate(zip(*cells, strict=True), top):
                self.write_number(row, column, *cell)

    cells, parts = contents(dalybook.build(EXAMPLE, "quick.xlsx", draws=100).path)
    monkeypatch.setattr(sheet_writer, "QuickWorksheet", Plain)
    plain_cells, plain_parts = contents(dalybook.build(EXAMPLE, "plain.xlsx", draws=100).path)
    assert parts == plain_parts
    assert cells.keys() == plain_cells.keys()
    for at, (entry, value, style) in plain_cells.items():
        if isinstance(value, float):
            value = pytest.approx(value, rel=1e-15, abs=0)  # XlsxWriter keeps 16 digits of a number
        is_formula = isinstance(entry, str)
        assert cells[at] == (entry if is_formula else value, value, style), at


@pytest.fixture
def loads(monkeypatch):
    """A list that grows by one whenever an engine loads a workbook."""
    loads, load = [], engines.load
    monkeypatch.setattr(engines, "load", lambda *a, **k: loads.append(1) or load(*a, **k))
    return loads


def test_a_build_loads_its_formulas_once(loads):
    dalybook.build(EXAMPLE, draws=20, set={"p_death": 1 / 6})  # which needs all 17 digits in the file
    assert len(loads) == 1


@pytest.mark.slow
def test_an_update_loads_the_old_formulas_and_the_new_ones_once_each(book, example, loads):
    replace_in(example / "parameters.csv", "acute_days,,,,14", "acute_days,,,,12")
    assert dalybook.update(book, example).ok
    assert len(loads) == 2  # the old ones give the totals from before the update


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        (r"worksheets/sheet\d+\.xml$", "<f>SUMIF(", "<f>2*SUMIF("),
        (r"worksheets/sheet\d+\.xml$", "<v>365.25</v></c>", "<v>365</v></c>"),
        (r"workbook\.xml$", '"constant_days_per_year">Scalars!$B', '"constant_days_per_year">Scalars!$F'),
    ],
)
@pytest.mark.less_validation(probes=0)
def test_a_build_validates_its_file_and_not_what_it_meant_to_write(tmp_path, monkeypatch, part, old, new):
    def spoiled(*arguments, render=build.render):
        (path := tmp_path / "spoiled.xlsx").write_bytes(render(*arguments))
        change_xml(path, part, lambda xml: xml.replace(old, new))
        return path.read_bytes()

    monkeypatch.setattr(build, "render", spoiled)
    with pytest.raises(dalybook.DalybookError, match="would not pass validation"):
        dalybook.build(EXAMPLE, draws=20)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("value_a+value_ab", 5),
        ("VALUE_A*value_A", 4),
        ('"value_a"&value_a', "value_a2"),
        ('"""value_a""\'"&value_a&"\'"', "\"value_a\"'2'"),
        ("'my value_a'!A1+value_a", 9),
        ("value_a!A1+value_a", 13),
        ("my_value_a+my.value_a", 6),
        ("SUM(value_both)", 5),
        ("value_hidden", 3),
    ],
)
def test_names_keep_their_meaning_when_formualizer_is_given_addresses(formula, expected):
    sheets = {
        "Main": Cells({1: {1: 2.0, 2: 3.0}}, {2: {1: formula}}),
        "my value_a": Cells({1: {1: 7.0}}),
        "value_a": Cells({1: {1: 11.0}}),
    }
    names = {("", name): "Main!$A$1" for name in ("value_a", "value_hidden")}
    names |= {("", name): "Main!$A$2" for name in ("value_ab", "my_value_a", "my.value_a")}
    names |= {("", "value_both"): "Main!$A$1:$A$2", ("Main", "value_hidden"): "Main!$A$2"}
    with engines.opened(Draft(sheets, names)) as engine:
        engine.recalculate({})
        assert engine.read(Area("Main", 1, 2, 1, 2)) == [[expected]]


@pytest.mark.slow
def test_probes_that_share_their_numbers_still_move_every_input_and_visit_every_level(shared_workbook):
    book = Workbook(shared_workbook("angeles-2022"))
    model = resolve(book.source())
    probes = Prober(Blocks(book), Setup(model, model.inputs, book.record.layout), Typed()).routine()
    states = [probe.state for probe in probes if not probe.checks_only]
    switches = [model.quantities[name].rules[0].value.index for name in ("discount_rate", "age_weighting")]
    for state in states:
        assert set((state.inputs.numbers == model.inputs.numbers).nonzero()[0]) <= set(switches)
    assert len({tuple(state.inputs.numbers[switches] > 0) for state in states}) == 4
    for kind, drop_downs in (("choices", model.settings.choices), ("views", model.views)):
        for name, levels in drop_downs.items():
            assert {getattr(state.inputs, kind)[name] for state in states} == set(range(len(levels)))
