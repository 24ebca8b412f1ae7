"""`extract`, and the round trip from a folder through a workbook."""

import codecs
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dalybook
from dalymodel.reading.csv_text import csv_bytes
from helpers import EXAMPLE, ROOT, cli, editing, needs_libreoffice, save_with_libreoffice, slow_except
from updating import BOOK, FOLDER, PARAMETERS, add_row, small_model, start, supply, type_in, value

pytestmark = pytest.mark.less_validation(on_writing=False)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def without_draws(source):
    shutil.copytree(source, FOLDER)
    toml = FOLDER / "model.toml"
    toml.write_bytes(re.sub(rb"(?m)^draws = \d+", b"draws = 0", toml.read_bytes()))
    return FOLDER


@pytest.mark.parametrize(
    "source",
    slow_except([EXAMPLE, *(ROOT / "templates" / n for n in dalybook.templates())], EXAMPLE),
    ids=lambda p: p.name,
)
def test_the_round_trip_changes_no_byte(source):
    dalybook.build(without_draws(source), BOOK)
    dalybook.extract(BOOK, "back")
    assert [name for name, data in files(FOLDER).items() if files("back").get(name) != data] == []


@needs_libreoffice
def test_the_round_trip_survives_a_save_in_libreoffice():
    start(parameters=PARAMETERS.replace("0.01", "1.2345678901234567e-2").replace("0.5", "0.50"))
    dalybook.extract(save_with_libreoffice(BOOK), "back")
    assert files("back") == files(FOLDER)


WORDS = st.text("aZ09 ,;\"'=+-@#<>&_xé中%.", max_size=12).map(lambda text: " ".join(text.split()))
LEVELS = st.lists(
    st.sampled_from(["10-19", "1", "70+", "<5", "Māori", "a, b", "1e3", "TRUE"]),
    min_size=1,
    max_size=3,
    unique=True,
)
SPELLINGS = st.sampled_from(["{!r}", "{:.3f}", "{:.17g}", "{:.2e}"])


@pytest.mark.slow
@settings(max_examples=12, phases=[Phase.generate])
@given(LEVELS, st.data())
@pytest.mark.less_validation(probes=0)
def test_the_round_trip_is_exact_for_any_numbers_and_words(levels, data):
    def row(name, level, most):
        number = data.draw(SPELLINGS).format(data.draw(st.floats(1e-9, most)))
        return [name, level, number, data.draw(WORDS)]

    rows = [row("cases", level, 1e9) for level in levels]
    rows += [row(name, "", 0.9) for name in ("life_left", "p_death", "dw", "spell")]
    with tempfile.TemporaryDirectory() as work:
        folder = small_model(Path(work, "model"), f"[dimensions]\nage = {levels}\n[uncertainty]\ndraws = 0")
        (folder / "parameters.csv").write_bytes(csv_bytes([["name", "age", "value", "source"], *rows]))
        dalybook.extract(dalybook.build(folder, Path(work, "book.xlsx")).path, Path(work, "back"))
        assert files(Path(work, "back")) == files(folder)


def test_an_edit_changes_one_line_of_one_file():
    start()
    path = FOLDER / "parameters.csv"
    supply("people", '"people"')
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    before = files(FOLDER)
    assert "already holds" in cli("extract", BOOK, FOLDER).err
    type_in("dw", 0.25)
    done = dalybook.extract(BOOK, FOLDER)
    assert (done.files, done.notes) == ([path], [])
    assert files(FOLDER) == before | {path.name: before[path.name].replace(b"dw,,0.2,", b"dw,,0.25,")}


@pytest.mark.slow
def test_new_rows_and_levels_come_back_and_comments_stay():
    start(toml='# Ages as in the census\n[dimensions]\nage = ["Young", "Old"]\n[uncertainty]\ndraws = 0')
    with editing(BOOK) as book:
        add_row(book["Model"], "setting", setting="dimension", name="age", value="Middle")
        add_row(book["Parameters"], "name", name="cases", age="Middle", value=200)
        add_row(book["Parameters"], "name", name="life_left", age="Middle", value=30)
        add_row(
            book["Tree"], "node", node="scar", parent="ill", share=0.1, outcome="lump", years=2, line="Scars"
        )
        value(book, "discount_rate").value = 0
        value(book, "dw").value = "=2/5"
    [note] = dalybook.extract(BOOK, FOLDER).notes
    assert "holds a formula" in note and "# Ages as in the census" in (FOLDER / "model.toml").read_text()
    assert dalybook.run(FOLDER).table.set_index("line")["value"]["DALY"] == pytest.approx(340 + 610 + 340)
    assert dalybook.update(BOOK, FOLDER).edits == []


def test_newer_inputs_in_the_folder_are_not_overwritten():
    start()
    type_in("dw", 0.25)
    supply("Old,500", "Old,600")
    before = files(FOLDER)
    refused = cli("extract", BOOK, FOLDER)
    assert refused.status == 2 and "500 -> 600" in refused.err and files(FOLDER) == before
    assert cli("extract", BOOK, FOLDER, "--force").status == 0
    assert dalybook.diff(BOOK, FOLDER).same


def test_a_table_that_loses_its_remarks_is_named():
    start(parameters=PARAMETERS + "# checked in March")
    type_in("dw", 0.25)
    [note] = dalybook.extract(BOOK, FOLDER).notes
    assert "parameters.csv is now plain CSV" in note


def test_files_that_are_no_model_are_not_overwritten():
    start()
    Path("other").mkdir()
    Path("other/tree.csv").write_text("oak,elm\n")
    with pytest.raises(dalybook.InputError, match="--force"):
        dalybook.extract(BOOK, "other")
    assert list(files("other")) == ["tree.csv"]
