"""What is done for speed changes no result, and drops no check."""

import pytest
from xlsxwriter.worksheet import Worksheet

import dalybook
from dalybook._commands import build
from dalybook._writer import sheet_writer
from dalycheck import engines
from dalycheck.expected import Setup, Typed
from dalycheck.inspection.blocks import Blocks
from dalycheck.probing.routine import Prober
from dalymodel.resolve import resolve
from dalymodel.workbook.reader import Workbook
from dalymodel.xlsx.cells import Cells
from dalymodel.xlsx.draft import Draft
from dalymodel.xlsx.references import Area
from excel import change_xml
from helpers import EXAMPLE


@pytest.mark.slow
def test_the_quick_worksheet_writes_the_bytes_of_a_plain_one(book, monkeypatch):
    class Plain(Worksheet):
        _write_ignored_errors = sheet_writer.QuickWorksheet._write_ignored_errors

        def write_formulas(self, top, column, *cells):
            for row, cell in enumerate(zip(*cells, strict=True), top):
                self.write_formula(row, column, *cell)

    monkeypatch.setattr(sheet_writer, "QuickWorksheet", Plain)
    assert dalybook.build(EXAMPLE, "plain.xlsx", draws=20).path.read_bytes() == book.read_bytes()


def test_a_build_loads_its_formulas_once(monkeypatch):
    loads, load = [], engines.load
    monkeypatch.setattr(engines, "load", lambda *a, **k: loads.append(1) or load(*a, **k))
    dalybook.build(EXAMPLE, draws=20)
    assert len(loads) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        (r"worksheets/sheet\d+\.xml$", "<f>SUMIF(", "<f>2*SUMIF("),
        (r"worksheets/sheet\d+\.xml$", "<v>365.25</v></c>", "<v>365</v></c>"),
        (r"workbook\.xml$", '"constant_days_per_year">Scalars!$B', '"constant_days_per_year">Scalars!$F'),
    ],
)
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
