"""No download is read or written through a link that leaves its model's folder."""

from contextlib import suppress
from pathlib import Path

import pytest

import dalybook
from helpers import replace_in, write_model


@pytest.fixture
def model():
    folder = write_model(
        Path("model"),
        '[dimensions]\nage = ["0-39", "40+"]\n[imports.deaths]\nfile = "downloads/deaths.csv"',
        parameters="name,value\ndeaths,table(deaths)\nyears,table(left)",
        tree="node,count,outcome,years\ndied,deaths,yll,years",
        left="age,value\n0-39,60\n40+,20",
    )
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    (folder / "downloads").mkdir()
    (folder / "downloads/deaths.csv").write_text("age,n\n0-39,1\n40+,2\n")
    return folder


def move_and_link(path, target):
    path.rename(target)
    with suppress(OSError):  # Windows refuses most accounts, and Wine only pretends
        path.symlink_to(Path(target).absolute(), Path(target).is_dir())
    if not path.is_symlink():
        pytest.skip("this account may not make links")


@pytest.mark.parametrize("name", ["downloads", "downloads/deaths.csv"])
def test_a_link_out_of_the_folder_is_refused(model, name):
    move_and_link(model / name, "elsewhere")
    with pytest.raises(dalybook.InputError, match="outside the model's folder"):
        dalybook.run(model)


def test_links_to_a_shared_table_within_the_folder_and_to_it_are_followed(model):
    move_and_link(model / "left.csv", "shared.csv")
    move_and_link(model / "downloads/deaths.csv", model / "downloads/2021.csv")
    move_and_link(model, "elsewhere")
    assert dalybook.run(model).warnings == []


def test_import_copies_nothing_through_a_link(model):
    move_and_link(model / "downloads", "elsewhere")
    Path("cases.csv").write_text("age,n\n0-39,1\n40+,2\n")
    with pytest.raises(dalybook.InputError, match="outside the model's folder"):
        dalybook.import_file("cases.csv", model)
    assert not Path("elsewhere/cases.csv").exists()
