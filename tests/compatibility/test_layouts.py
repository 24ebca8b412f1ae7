"""Today's layout can gain blocks and change formulas, and the released ones are still held to their own."""

import base64
import json
import zlib

import openpyxl
import pytest

import dalybook
from dalybook._updating.detect.altered_cells import damaged_cells
from dalybook._writer.formula import ABS, IF
from dalybook._writer.functions import TOLERANCE
from dalybook._writer.sheets.results import results as writer
from dalycheck.expected.results import results as validator
from dalycheck.inspection.workbook import Inspection
from dalylayout import blocks
from dalylayout.layouts import LAYOUT_VERSION
from dalylayout.reader import Workbook
from helpers import editing, errors, named_cell
from releases import RELEASES, copy_of


@pytest.fixture
def declare(monkeypatch):
    """A function that puts a kind of block at the top of the catalogue."""

    def add(pattern, **history):
        monkeypatch.setattr(blocks, "CATALOGUE", [blocks.Kind(pattern, **history), *blocks.CATALOGUE])
        blocks.kind_of.cache_clear()

    yield add
    blocks.kind_of.cache_clear()


@pytest.fixture
def new_block(monkeypatch):
    """Results gains a table of twice the DALYs, in the writer and in the validator."""
    add_details, expect = writer.add_details, validator.expect

    def write(context):
        table = context.sheet("Results").table("twice", "Scenario", context.scenarios)
        twice = [2 * context.estimate("DALY", scenario) for scenario in range(table.rows)]
        table.column("twice", "Twice the DALYs", twice)
        add_details(context)

    def work_out(state):
        state.add("twice", "Twice the DALYs", 2 * state.estimate("DALY"), state.setup.scenarios)
        expect(state)

    monkeypatch.setattr(writer, "add_details", write)
    monkeypatch.setattr(validator, "expect", work_out)


@pytest.fixture
def changed_formula(monkeypatch):
    """The shares on Results ask their question the other way round."""
    monkeypatch.setattr(writer, "share", lambda part, whole: IF(ABS(whole) >= TOLERANCE, part / whole, 0))


def damage(path):
    """What `diff` and `update` would take for damage, if a saving program had respelled every formula."""
    inspection = Inspection(Workbook(path))
    found = inspection.blocks.found
    inspection.blocks.rewritten = {key for key in found if found[key].built.kind == "formulas"}
    return list(damaged_cells(inspection))


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.usefixtures("new_block", "changed_formula")
@pytest.mark.slow
def test_a_new_block_and_a_changed_formula_leave_a_released_workbook_valid(release, declare):
    declare("twice", since=LAYOUT_VERSION)
    declare("{results/share,total/*/lines/share}", rewritten_in=LAYOUT_VERSION)
    path = copy_of(release, "no-draws")
    assert Workbook(path).record.layout.version < LAYOUT_VERSION

    [report] = dalybook.validate(path).workbooks
    assert report.ok and report.checked == report.formulas
    assert damage(path) == []

    done = dalybook.update(path)
    assert (done.ok, done.restored) == (True, [])
    assert ">=" in named_cell(openpyxl.load_workbook(path), "results_share").value
    values = openpyxl.load_workbook(path, data_only=True)
    row = Workbook(path).built.result_names.index("DALY")
    assert named_cell(values, "twice").value == pytest.approx(2 * named_cell(values, "results", row).value)


@pytest.mark.usefixtures("new_block")
def test_a_block_must_be_declared_and_with_the_right_layout(declare):
    path = copy_of("1.1", "no-draws")
    with pytest.raises(LookupError, match="twice is not in the catalogue"):
        dalybook.validate(path)
    declare("twice", since=2)
    assert "its part twice is not as this version" in errors(dalybook.validate(path))[0].message


@pytest.mark.usefixtures("changed_formula")
def test_a_changed_formula_must_be_declared():
    assert damage(copy_of("1.0", "no-draws"))[0].startswith("Share of DALY")


@pytest.mark.parametrize(
    ("release", "name"),
    [("1.0", "every-method"), ("1.1", "strategies"), ("1.1", "burden-study"), ("1.1", "uncertain-tables")],
)
@pytest.mark.slow
def test_every_formula_that_has_changed_since_a_release_is_declared(release, name):
    assert damage(copy_of(release, name)) == []


@pytest.mark.parametrize(("release", "key"), [("1.0", "results/share"), ("1.1", "versus/icer")])
def test_a_block_that_is_missing_from_a_released_workbook_is_noticed(release, key):
    with editing(path := copy_of(release, "no-draws")) as book:
        _, *lines = book["_dalybook"]["A"]
        record = json.loads(zlib.decompress(base64.b32decode("".join(line.value[1:] for line in lines))))
        del book.defined_names[record["blocks"].pop(key)["name"]]
        text = base64.b32encode(zlib.compress(json.dumps(record).encode())).decode()
        for number, line in enumerate(lines):
            line.value = "#" + text[number * 9000 : (number + 1) * 9000]
    assert f"its part {key} is not as this version" in errors(dalybook.validate(path))[0].message
