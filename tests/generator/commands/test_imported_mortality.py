"""Imported mortality, from the download to a cohort's results, into a workbook and back."""

import math
from pathlib import Path

import pytest

import dalybook
from dalybase.errors import InputError
from dalybook._commands.extract_imports import keep_imports, without_imported
from dalymodel.assembly import resolve
from dalymodel.importing.folder import read_model
from dalymodel.reading.folder_writer import folder_files
from helpers import editing, estimates, input_cell, replace_in, workbook_results, write_model

TOML = """[dimensions]
sex = ["Women", "Men"]
[markov]
cycles = 2
counting = "end"
[uncertainty]
draws = 0
"""
DOWNLOAD = "age,sex,qx\n80,F,0.1\n81,F,0.2\n80,M,0.3\n81,M,0.5\n"
YEARS_LIVED = 100 * (0.9 + 0.9 * 0.8 + 0.7 + 0.7 * 0.5)


def model(column="rate", **tables):
    """100 people of each sex, aged 80. Each year that they live is one YLD."""
    folder = write_model(
        Path("m"),
        TOML,
        parameters="name,sex,value\npeople,Women,100\npeople,Men,100",
        tree="node,count,enters,onset_age\nstart,people,alive,80",
        states="state,disability_weight\nalive,1\ndead,",
        transitions=f'from,to,{column}\nalive,dead,"lookup(background, current_age())"',
        **tables,
    )
    replace_in(folder / "model.toml", "format = 1", "format = 3")
    Path("life.csv").write_text(DOWNLOAD)
    assert dalybook.import_file("life.csv", folder).ok
    return folder


def years_lived(folder):
    return next(value for (_, line), value in estimates(dalybook.run(folder)).items() if line == "YLD")


def test_a_lookup_with_no_rows_is_imported_and_gives_back_the_downloads_survival():
    folder = model(lookups="lookup,from,value,source\nother,0,1,Not the background")
    assert '[imports.background]\nfile = "downloads/life.csv"\nkind = "mortality"' in read_model(folder).toml
    assert years_lived(folder) == pytest.approx(YEARS_LIVED)


def test_a_lookup_is_not_both_typed_and_imported():
    folder = model()
    (folder / "lookups.csv").write_text("lookup,from,value\nBackground,0,0.01\n")
    with pytest.raises(InputError, match=r"lookups\.csv has a lookup of the same name"):
        read_model(folder)


def test_rates_that_are_read_as_probabilities_get_a_warning():
    assert [note.key for note in resolve(read_model(model("probability"))).notes] == [
        "import rates: background"
    ]


def test_edits_go_into_the_recipe():
    folder = model()
    source = read_model(folder)
    first, *others, _ = source.rows("lookups")
    edited = source.with_rows(
        "lookups", [first.changed(**{"from": "70"}), first.changed(value="0.2"), *others]
    )
    kept = keep_imports(edited, source.toml, folder)
    assert "lookups.csv" not in folder_files(without_imported(edited, kept.recipes))
    (folder / "model.toml").write_text(kept.toml)
    assert [row.cells for row in read_model(folder).rows("lookups")] == [
        row.cells for row in edited.rows("lookups")
    ]
    lived = 100 * (math.exp(-0.2) * (1 + 0.8) + 0.7 + 0.7 * 0.7)
    assert years_lived(folder) == pytest.approx(lived)


@pytest.mark.slow
def test_an_edit_in_the_workbook_outlasts_a_new_download():
    folder = model()
    book = dalybook.build(folder).path
    with editing(book) as workbook:
        input_cell(workbook["Lookup tables"], "value", sex="Women").value = 0.2
    replace_in(folder / "downloads/life.csv", "81,M,0.5", "81,M,0.6")
    assert dalybook.update(book, folder).ok
    lived = 100 * (math.exp(-0.2) * (1 + 0.8) + 0.7 + 0.7 * 0.4)
    assert workbook_results(book)["", "YLD"] == pytest.approx(lived)
    assert dalybook.extract(book, folder).files == [folder / "model.toml"]
    assert years_lived(folder) == pytest.approx(lived)
