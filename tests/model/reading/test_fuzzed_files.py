"""Whatever a file holds, its reader gives a result or one of dalybook's own errors.

DALYBOOK_FUZZ=20 tries twenty times as many cases.
"""

import io
import math
import os
import re
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dalybook
from dalybase.errors import DalybookError, InputError, Place
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
from dalymodel.definition.expressions import show
from dalymodel.definition.parser import parse
from dalymodel.reading.numbers import NumberReader
from helpers import EXAMPLE, write_model

HERE = Place("test")


def cases(count):
    return settings(max_examples=count * int(os.environ.get("DALYBOOK_FUZZ", "1")))


FUNCTIONS = [
    "min",
    "max",
    "exp",
    "ln",
    "days",
    "weeks",
    "months",
    "apply_odds",
    "combine",
    "duration",
    "starting_share",
    "life_expectancy",
    "sum_over",
    "exact_loss",
    "pairwise_weight",
    "table",
    "people",
    "dalys",
    "negate",
    "sum",
]
ATOMS = ["0", "1", "0.5", "1e308", "1e-320", "p", "n", "age", "fit", "s", "WHO", "ill", "method", '"a b"']
EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("-{}".format, inner),
        st.builds("{}({})".format, st.sampled_from(FUNCTIONS), st.lists(inner, max_size=3).map(", ".join)),
    ),
    max_leaves=5,
)
WORDS = [
    *ATOMS,
    "1e308",
    *[
        "rest",
        "yld",
        "yll",
        "lump",
        "beta",
        "dirichlet",
        "pert",
        "power",
        "logit",
        "0-9",
        "Oct-19",
        "A",
        "-1",
        "2",
        "1,524",
        "5%",
        "#N/A",
    ],
    "",
]
MARKS = ['"', ",", ";", "\n", "\r", "\t", "\0", "=", "[", "]", "{", "(", ".", "#", "\ufeff", "é", "²", "٣"]

TOML = """
[dimensions]
scenario = ["A", "B"]
age = ["0-9", "10-19"]
[choices]
method = ["WHO", "US"]
[selected]
method = "US"
[view]
total = "All"
[totals]
All = ["Ill", "Dead"]
[rates]
each = { of = "all", per = 1000 }
[results]
lines = ["Dead"]
memo = ["Other"]
chart_by = ["age"]
chart_rate = "each"
[uncertainty]
draws = 3
"""
TABLES = {
    "parameters": """name,age,value,lower,upper,sd,distribution,dirichlet_group,dirichlet_size
        n,,table(counts),,,,,,
        p,,0.2,0.1,0.3,,beta,,
        p,0-9,0.1,,,0.01,normal,,
        d,,0.4,,,,dirichlet,g,50
        e,,0.6,,,,dirichlet,g,""",
    "counts": "age,A,B\n0-9,10,20\n10-19,30,40",
    "tree": """node,parent,split,share,count,outcome,weight,years,onset_age,delay,line
        all,,,,n,,,,,,
        ill,all,x,p,,yld,d,duration(fit),5,1,Ill
        dead,all,x,rest,,yll,,"life_expectancy(method, 5)",5,,Dead
        other,ill,,e,,lump,,exact_loss(s),,,Other""",
    "curves": "curve,form,time_unit,points,start,end,floor\nfit,power,days,seen,1,90,0.01",
    "points": "points,time,share\nseen,1,0.8\nseen,9,0.2",
    "symptoms": "set,symptom,prevalence,odds_ratio,weight,years\ns,a,0.1,2,0.1,1\ns,b,0.2,,0.2,2",
    "life_tables": "table,sex,exact_age,life_expectancy\nUS,,0,80\nUS,,80,9",
    "correlations": "first,second,correlation\np,p (0-9),0.5",
    "benchmarks": "cause,dalys,scale\nFlu,10,1",
    "published": "figure,scenario,age,result,published,lower,upper,calibrates\nf,A,,dalys(ill),1,0,2,p",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A model with every kind of table."""
    folder = write_model(tmp_path_factory.mktemp("fuzz"), TOML, **TABLES)
    assert len(dalybook.run(folder).table) == 2 * 7
    return folder


def answers(folder, file, data):
    """With this file in the folder: finite results, or a message that names a file."""
    original = (folder / file).read_bytes()
    (folder / file).write_bytes(data)
    try:
        return all(map(math.isfinite, dalybook.run(folder).table.value))
    except InputError as error:
        return error.place.file.endswith((".csv", ".toml"))
    finally:
        (folder / file).write_bytes(original)


def spliced(data, text, pieces, replacements):
    """The text with a few of its pieces replaced."""
    for _ in range(data.draw(st.integers(1, 2))):
        start, end = data.draw(st.sampled_from([m.span() for m in re.finditer(pieces, text)] or [(0, 0)]))
        text = text[:start] + data.draw(replacements) + text[end:]
    return text


@pytest.mark.slow
@cases(300)
@given(EXPRESSIONS | st.lists(st.sampled_from([*WORDS, *MARKS, *"+-*/^() "])).map("".join) | st.text())
def test_an_expression_is_refused_or_can_be_shown_and_read_again(text):
    try:
        expression = parse(text, HERE)
    except InputError as error:
        assert error.place == HERE
    else:
        assert parse(show(expression), HERE) == expression


@cases(200)
@given(
    st.decimals(0, 10**9, places=3) | st.integers(0, 10**9).map(Decimal),
    st.sampled_from([".", ",.", " .", "'.", ",", ".,", " ,", "\u00a0,"]),
    st.booleans(),
)
def test_a_number_in_any_country_s_spelling_is_right_or_refused(number, marks, with_others):
    text = f"{number:,}".translate({ord(","): marks[:-1], ord("."): marks[-1]})
    numbers = NumberReader([text, f"0{marks[-1]}5" if with_others else ""], ";" if marks[-1] == "," else ",")
    try:
        assert Decimal(numbers.plain(text, HERE)) == number
    except InputError as error:
        assert "ambiguous" in error.cause


@pytest.mark.slow
@cases(150)
@given(st.sampled_from(list(TABLES)), st.data())
def test_any_cell_of_any_table(folder, table, data):
    text = (folder / f"{table}.csv").read_text()
    cell = st.sampled_from(WORDS) | EXPRESSIONS.map(lambda e: '"{}"'.format(e.replace('"', '""')))
    header, _, body = text.partition("\n")
    changed = spliced(data, body, r'"[^"]*"|(?<![^,\n])[^,\n]*', cell)
    assert answers(folder, f"{table}.csv", f"{header}\n{changed}".encode())


@cases(100)
@given(st.sampled_from(list(TABLES)), st.sampled_from(["utf-8", "utf-16", "cp1252"]), st.data())
@pytest.mark.slow
def test_any_damage_to_a_table(folder, table, encoding, data):
    text = spliced(data, (folder / f"{table}.csv").read_text(), r"\w+|\W", st.sampled_from([*MARKS, *WORDS]))
    cut = data.draw(st.none() | st.integers(0, len(text)))
    assert answers(folder, f"{table}.csv", text.encode(encoding, "replace")[:cut])


@cases(150)
@given(st.data())
@pytest.mark.slow
def test_any_settings(folder, data):
    values = [
        "[]",
        "{}",
        "[[1]]",
        "true",
        "nan",
        "inf",
        "-1",
        "1.5",
        "1e400",
        "2020-01-01",
        '""',
        '" "',
        '"A"',
    ]
    values += ["9" * 5000, "scenario", "age", "notes", "value", "view", "rates", '["DALY"]', "{ of = 1 }"]
    text = (folder / "model.toml").read_text()
    text = spliced(data, text, r'(?<== ).*|"[^"]*"|\w+', st.sampled_from(values + MARKS))
    assert answers(folder, "model.toml", text.encode())


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return dalybook.build(EXAMPLE, tmp_path_factory.mktemp("fuzz") / "book.xlsx", draws=0).path.read_bytes()


def reads_or_refuses(data):
    try:
        return bool(resolve(Workbook(Path("book.xlsx"), data).source()).nodes)
    except DalybookError as error:
        return "book.xlsx" in str(error)


@pytest.mark.slow
@cases(100)
@given(st.integers(-3000, 100_000), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_workbook_s_bytes(built, position, junk):
    start = position % len(built)
    assert reads_or_refuses(built[:start] + junk + built[start + len(junk) :])


@pytest.mark.slow
@cases(100)
@given(st.data())
def test_any_damage_to_a_workbook_s_xml(built, data):
    with zipfile.ZipFile(io.BytesIO(built)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    book = Workbook(Path("book.xlsx"), built).package
    sheets = [book.sheets[name] for name in ("Summary", "Parameters", "Tree", "Model", "_dalybook")]
    shared = ["xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/sharedStrings.xml", "xl/styles.xml"]
    part = data.draw(st.sampled_from(sheets + shared))
    junk = st.sampled_from(
        ["", "0", "-1", "99999999", "nan", "1e999", "e", "b", "s", "A0", "#REF!", "<", "x y"]
    )
    pieces = r'(?<==")[^"]*|(?<=>)[^<>]+|<c [^>]*[^/]>.*?</c>|<row .*?</row>'
    parts[part] = spliced(data, parts[part].decode(), pieces, junk).encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    assert reads_or_refuses(buffer.getvalue())
