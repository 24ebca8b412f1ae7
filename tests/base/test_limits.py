"""Past a limit comes a quick refusal, and nothing in a workbook is run or followed."""

import multiprocessing
import re
import socket
import struct
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from dalybase import limits
from helpers import ROOT, cli, editing, input_cell, write_model

SECONDS, MEMORY = 30, 1000 * limits.MEGABYTE
TREE = "node,count,outcome,years\na,x,yll,1"
DRAWN = "name,value,sd,distribution\n"


@pytest.fixture(scope="module")
def capped():
    """A function that returns the message of a refusal, from a process with little memory and time."""
    cap = ()
    if sys.platform == "linux":  # elsewhere only the time is capped
        import resource

        cap = resource.setrlimit, (resource.RLIMIT_DATA, (MEMORY, MEMORY))

    def refusal(*arguments):
        done = process.apply_async(cli, arguments).get(SECONDS)
        assert done.status == 2, done.err
        return done.err

    with multiprocessing.get_context("spawn").Pool(1, *cap) as process:
        yield refusal


def lists(section, count, size, name="d{}"):
    return f"[{section}]\n" + "".join(f"{name.format(i)} = {list(range(size))}\n" for i in range(count))


def rows(header, pattern, count):
    return "\n".join([header, *(pattern.format(i, i + 1) for i in range(count))])


def value(expression):
    return {"parameters": f"name,value\nx,{expression}"}


# What the message counts, the limit, and a model past it.
MODELS = {
    "strata": (limits.STRATA, lambda: {"toml": lists("dimensions", 10, 100)}),
    "dimensions": (limits.DIMENSIONS, lambda: {"toml": lists("dimensions", 70, 1)}),
    "scenarios": (limits.SCENARIOS, lambda: {"toml": lists("dimensions", 1, 51, "scenario")}),
    "totals": (limits.TOTALS, lambda: {"toml": lists("totals", 16, 1)}),
    "levels of a choice": (limits.CHOICE_LEVELS, lambda: {"toml": lists("choices", 1, 101)}),
    "choices": (limits.DIMENSIONS, lambda: {"toml": lists("choices", 13, 1)}),
    "combinations of keys": (
        20 * limits.STRATA,
        lambda: {
            "toml": lists("dimensions", 2, 300) + lists("choices", 1, 100, "c"),
            "parameters": "name,d0,d1,c,value\nx,,,,1\nx,0,0,0,2",
        },
    ),
    "lines": (10 * limits.TABLE_ROWS, lambda: {"parameters": "name,value" + "\n" * 3_000_000 + "x,1"}),
    "combinations of choices": (limits.CHOICE_COMBINATIONS, lambda: {"toml": lists("choices", 10, 100)}),
    "draws": (limits.DRAWS, lambda: {"toml": "[uncertainty]\ndraws = 1_000_000_000_000"}),
    "drawn values": (
        limits.DRAWN_VALUES,
        lambda: {
            "toml": "[uncertainty]\ndraws = 1_000_000",
            "parameters": rows(f"{DRAWN}x,1,,", "p{},1,1,normal", 401),
        },
    ),
    "uncertain rows": (limits.UNCERTAIN_ROWS, lambda: {"parameters": rows(DRAWN, "p{},1,1,normal", 10_001)}),
    "correlated rows": (
        limits.CORRELATED_ROWS,
        lambda: {
            "parameters": rows(f"{DRAWN}x,1,,", "p{},1,1,normal", 101),
            "correlations": rows("first,second,correlation", "p{},p{},0.1", 100),
        },
    ),
    "rows": (limits.TABLE_ROWS, lambda: {"parameters": "name,value\n" + "x,1\n" * 300_000}),
    "columns": (limits.TABLE_COLUMNS, lambda: {"parameters": "name,value" + ",c" * 1000}),
    "cells": (limits.TABLE_CELLS, lambda: {"parameters": "name,value\nx,1" + "," * 40_000_000}),
    "characters": (limits.TEXT_LENGTH, lambda: value("x" * 9000)),
    "levels of nesting": (limits.EXPRESSION_NESTING, lambda: value("(" * 3000 + "x" + ")" * 3000)),
    "operators": (limits.EXPRESSION_LENGTH, lambda: value("1" + "^1" * 3000)),
    "nodes": (limits.NODES, lambda: {"tree": rows(TREE, "n{},1,yll,1", 1000)}),
    "levels of the tree": (
        limits.TREE_DEPTH,
        lambda: {"tree": rows("node,parent,share,count,outcome,years\nn0,,,1,yll,1", "n{1},n{0},1", 999)},
    ),
    "symptoms in a set": (
        limits.SYMPTOMS,
        lambda: (
            value("exact_loss(s)")
            | {"symptoms": rows("set,symptom,prevalence,weight,years", "s,{},0,0,1", 61)}
        ),
    ),
}


def model(tmp_path, **files):
    return write_model(tmp_path / "model", **(value(1) | {"tree": TREE} | files))


@pytest.mark.slow
@pytest.mark.parametrize("what", MODELS)
def test_a_model_past_a_limit_is_refused(capped, tmp_path, what):
    limit, files = MODELS[what]
    assert f"{what} is over the limit of {limit:,}." in capped("run", model(tmp_path, **files()))


@pytest.mark.slow
def test_a_workbook_takes_fewer_draws_than_a_run(capped, tmp_path):
    folder = model(tmp_path, parameters=f"{DRAWN}x,9,1,normal")
    assert "draws is over the limit of 100,000" in capped(
        "build", folder, "-o", tmp_path / "model.xlsx", "--draws", "100001"
    )
    assert not (tmp_path / "model.xlsx").exists()


@pytest.mark.slow
def test_a_workbook_of_too_many_cells_is_refused(capped, tmp_path):
    folder = model(tmp_path, toml=lists("dimensions", 2, 300), tree=rows(TREE, "n{},x,yll,1", 100))
    assert f"cells is over the limit of {limits.WORKBOOK_CELLS:,}" in capped(
        "build", folder, "-o", tmp_path / "model.xlsx"
    )


def test_a_model_at_the_limits_of_nesting_and_depth_runs(tmp_path):
    nested = "(" * 29 + "1" + "+1" * 200 + ")" * 29
    tree = rows("node,parent,share,count,outcome,years\nn0,,,x,yll,1", "n{1},n{0},1,,yll,1", 49)
    assert f",DALY,{201 * 50}.0," in cli("run", model(tmp_path, tree=tree, **value(nested)), "--csv").out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "limit"),
    [
        ("model.toml", limits.SETTINGS_BYTES),
        ("tree.csv", limits.TABLE_BYTES),
        ("b.xlsx", limits.WORKBOOK_BYTES),
    ],
)
def test_a_large_file_is_refused_unread(capped, tmp_path, file, limit):
    path = model(tmp_path) / file
    with path.open("wb") as large:
        large.truncate(limit + 1)
    message = capped("run", path if file == "b.xlsx" else path.parent)
    assert f"{file}: {limit + 1:,} bytes is over the limit" in message


def pack(path, size, stated):
    """An archive whose first part to be read unpacks to `size` megabytes, and states another size."""
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("_rels/.rels", "w") as part,
    ):
        for _ in range(size):
            part.write(bytes(limits.MEGABYTE))
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, stated)
    path.write_bytes(data)
    return path


@pytest.mark.slow
def test_a_file_that_unpacks_to_too_much_is_refused(capped, tmp_path):
    book = pack(tmp_path / "b.xlsx", 1, limits.UNPACKED_BYTES + 1)
    assert f"bytes unpacked is over the limit of {limits.UNPACKED_BYTES:,}" in capped("run", book)
    folder = model(tmp_path)
    pack(folder / "curves.xlsx", 1, limits.TABLE_UNPACKED_BYTES + 1)
    assert f"bytes unpacked is over the limit of {limits.TABLE_UNPACKED_BYTES:,}" in capped("run", folder)


@pytest.mark.slow
def test_a_file_that_understates_its_size_is_not_unpacked(capped, tmp_path):
    assert "damaged or cut short" in capped("run", pack(tmp_path / "b.xlsx", 600, 100))


def test_the_manual_states_the_limits():
    pages = ("input-files.md", "imports.md")
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    for name, limit in vars(limits).items():
        if name.isupper() and name not in ("MEGABYTE", "LIVE_RUN_CELLS"):
            stated = f"{limit // limits.MEGABYTE:,} MB" if name.endswith("BYTES") else f"{limit:,}"
            assert f"| {stated} |" in manual, name


def with_parts(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in (parts | change(parts)).items():
            new.writestr(name, data)


@pytest.mark.slow
def test_a_long_sheet_is_refused_before_its_cells_are_read(capped, tmp_path):
    path, part = model(tmp_path) / "curves.xlsx", "xl/worksheets/sheet1.xml"
    openpyxl.Workbook().save(path)
    with_parts(path, lambda _: {part: b"<row><c><v>1</v></c></row>" * 1_000_000})
    assert "curves.xlsx, Sheet: 1,000,000 rows is over the limit" in capped("run", path.parent)


@pytest.fixture
def listener():
    """A server on this machine that nothing should call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield server


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_macros_and_links_are_left_alone(book, listener, monkeypatch):
    address, before = f"http://127.0.0.1:{listener.getsockname()[1]}/", cli("run", book, "--csv").out
    with editing(book) as open_book:
        sheet = open_book.create_sheet("Mine")
        sheet.append([f'=WEBSERVICE("{address}")', f"='{address}[other.xlsx]Sheet'!A1", "=MyMacro()"])
        sheet["A2"].hyperlink = address
    with_parts(book, lambda _: {"xl/vbaProject.bin": b"\xd0\xcf\x11\xe0 Sub Auto_Open()"})
    book = book.rename("book.xlsm")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a program was started"))
    assert cli("run", book, "--csv").out == before
    assert cli("validate", book).status == 0
    with pytest.raises(BlockingIOError):
        listener.accept()


@pytest.mark.slow
def test_an_input_linked_to_another_file_is_not_fetched(book):
    other = openpyxl.Workbook()
    other.active["A1"] = 14
    other.save(book.with_name("other.xlsx"))
    with editing(book) as open_book:
        input_cell(open_book["Parameters"], "value", name="acute_days").value = "='[other.xlsx]Sheet'!A1"
    assert cli("run", book).status == 2
    done = cli("validate", book)
    assert done.status == 1
    assert "links to another file, which is never opened" in done.out


def test_an_xml_entity_is_not_expanded(book, tmp_path):
    (tmp_path / "private.txt").write_text("private words")
    declaration = f'<!DOCTYPE sst [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]><sst'.encode()
    part = "xl/sharedStrings.xml"
    with_parts(
        book, lambda parts: {part: re.sub(b"<t>", b"<t>&e;", parts[part].replace(b"<sst", declaration))}
    )
    done = cli("run", book)
    assert done.status == 2
    assert "document type declaration" in done.err and "private words" not in done.err
