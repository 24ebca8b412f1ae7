"""`dalybook report`: what the document says, and that it loses nobody's work."""

import hashlib
import io
import re
import shutil
import subprocess
import sys
import zipfile
from base64 import b64decode

import docx
import numpy as np
import pytest
from lxml import etree, html
from PIL import Image

import dalybook
from dalybook._report import as_html, as_word, tree_figure
from dalybook._report.compose import compose
from dalybook._report.document import Document, DocumentTable, Figure, Paragraph
from dalybook._report.study import Study
from dalybook._report.wording import with_interval
from dalycheck.findings import WorkbookReport
from helpers import ROOT, cli, editing, named_cell, replace_in, write_model

STRATEGIES = ROOT / "tests" / "data" / "strategies"
# 1,000 cases: 10 deaths lose 20 years each, and 990 survivors 0.2 x 0.5 years. That is 299 DALYs.
PARAMETERS = """
    name,setting,value,lower,upper,distribution,provenance,source
    cases,,1000,,,,published,A register
    p_death,,0.01,0.005,0.02,beta,assumed,A guess
    p_death,worse,0.02,,,,calibrated,Solved
    p_death,absurd,3,,,,assumed,A slip
"""
TREE = """
    node,parent,split,share,count,outcome,weight,years,onset_age
    ill,,,,cases,,,,
    died,ill,survival,p_death,,yll,,20,60
    survived,ill,survival,rest,,yld,0.2,0.5,60
"""
SETTINGS = '[choices]\nsetting = ["usual", "worse", "absurd"]\n[uncertainty]\ndraws = 0\n'
TWO = '[dimensions]\nscenario = ["Old", "New"]\n'


def model_in(folder, toml="", **tables):
    write_model(folder, toml, **tables)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


@pytest.fixture
def tiny(tmp_path):
    return model_in(tmp_path / "tiny", SETTINGS, parameters=PARAMETERS, tree=TREE)


def document_of(source, **options):
    """The neutral document, without the time that it takes to validate a workbook and to draw."""
    return compose(Study(dalybook.run(source, **options)._results, [], WorkbookReport("", ""), "", []))


def prose(document):
    return "\n".join(document.plain(block.text) for block in document.blocks if isinstance(block, Paragraph))


def rows_of(document, caption):
    tables = (
        block for block in document.blocks if isinstance(block, DocumentTable) and caption in block.caption
    )
    return [[document.plain(cell) for cell in row] for row in next(tables).rows]


def text_of(path):
    return html.parse(str(path)).getroot().text_content()


@pytest.mark.parametrize(
    ("summary", "text"),
    [
        ((21337.4, 0, 19000.6, 24400.2), "21,337 (19,001 to 24,400)"),
        ((12.345, 0, 9.876, 101.26), "12.3 (9.9 to 101.3)"),
        ((99.96, 0, np.nan, np.nan), "100"),
        ((0.001234, 0, 0.001234, 0.001234), "0.00123"),
        ((-1.7e-12, 0, -2e-12, 1e-12), "0"),
        ((0, 0, -52.34, 61.2), "0.00 (−52.34 to 61.20)"),
        ((np.nan, 0, np.nan, np.nan), "n/a"),
    ],
)
def test_rounding(summary, text):
    assert with_interval(np.array(summary), " ") == text


def test_results_under_each_level(tiny):
    document = document_of(tiny)
    assert rows_of(document, "DALYs by component")[-1] == ["DALYs, all components", "299"]
    assert rows_of(document, "each option") == [
        ["usual (base case)", "0", "299"],
        ["worse", "1", "498"],
        ["absurd", "", "Not valid"],
    ]
    assert "not valid under “absurd”" in prose(document)
    assert prose(document).startswith("1 warning is open")


def test_a_published_figure_is_compared_under_its_own_level(tiny):
    figures = ["usual,DALY,299.25,", "worse,DALY,500,p_death", "absurd,DALY,1,"]
    text = "\n".join(["figure,setting,result,published,calibrates", *(f"Total,{row}" for row in figures)])
    (tiny / "published.csv").write_text(text, encoding="utf-8")
    assert rows_of(document_of(tiny), "Published figures") == [
        ["Total, usual", "299.25", "299.00", "−0.1%", "Independent"],
        ["Total, worse", "500", "498", "−0.4%", "Calibrated"],
        ["Total, absurd", "1", "n/a", "n/a", "Independent"],
    ]


def test_methods_say_only_what_holds(tiny):
    plain = prose(document_of(tiny))
    assert "not discounted. No age weights" in plain
    for absent in (
        "calibrated input",
        "life table",
        "curve",
        "symptom",
        "Latin",
        "ICER",
        "95% UI",
        "continuous",
    ):
        assert absent not in plain
    changed = prose(document_of(tiny, set={"setting": "worse", "discount_rate": 0.03, "age_weighting": 1}))
    for present in ("1 calibrated input", "at 3% a year", "is continuous", "K = 1,", "“usual”"):
        assert present in changed


def test_an_accepted_warning_has_its_reason(tiny):
    replace_in(
        tiny / "model.toml", "[choices]", '[accepted]\n"invalid choice: setting, absurd" = "Why"\n[choices]'
    )
    document = document_of(tiny)
    assert rows_of(document, "has accepted")[0][1] == "Why"
    assert "warning is open" not in prose(document)


def test_incremental_analysis(tmp_path):
    folder = model_in(
        tmp_path / "m",
        '[dimensions]\nscenario = ["A", "B", "C", "D"]\n[economics]\nthreshold = 30\ndiscounting = "annual"',
        parameters="name,scenario,value\n"
        "price,A,0\nprice,B,300\nprice,C,400\nprice,D,500\nlost,A,30\nlost,B,25\nlost,C,10\nlost,D,40",
        tree="node,count,outcome,years\nall,1,yll,lost",
        costs="node,cost\nall,price",
    )
    assert rows_of(document_of(folder), "Incremental analysis") == [
        ["A", "0", "0", "", "", "", "On the frontier"],
        ["B", "300", "5.00", "", "", "", "Extendedly dominated"],
        ["C", "400", "20.0", "400", "20.0", "20.0", "On the frontier"],
        ["D", "500", "−10.0", "", "", "", "Dominated"],
    ]
    assert "Discounting is annual" in prose(document_of(folder, set={"discount_rate": 0.03}))


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", ["", TWO], ids=["one", "two"])
@pytest.mark.parametrize(("outcome", "has_costs"), [("", True), ("qaly", True), ("qaly", False)])
def test_costs_or_qalys_with_no_dalys(tmp_path, dimensions, outcome, has_costs):
    key = "New" if dimensions else ""
    folder = model_in(
        tmp_path / "m",
        f'{dimensions}[choices]\nc = ["x", "y"]\n[uncertainty]\ndraws = 20',
        parameters=f"name,{'scenario' if key else 'notes'},value,lower,upper,distribution\n"
        + ("p,,0.4,,,\n" if key else "")
        + f"p,{key},0.5,0.3,0.7,beta",
        tree="node,parent,count,share,outcome,weight,years\nall,,100,,,,\n"
        f"well,all,,p,{'qaly,0.8,2' if outcome else ',,'}",
        **({"costs": "node,cost\nwell,10"} if has_costs else {}),
    )
    document = document_of(folder)
    totals = {
        row[0]: row[2 if key else 1].split("\n")[0]
        for row in rows_of(document, "QALYs" if outcome else "Costs")
    }
    assert totals.get("Total cost") == ("500" if has_costs else None)
    assert totals.get("QALYs") == ("80.0" if outcome else None)
    assert "The burden" not in prose(document)
    assert as_html.render(document).count(b"<img") == sum(isinstance(b, Figure) for b in document.blocks)


@pytest.mark.slow
@pytest.mark.parametrize("template", dalybook.templates())
def test_every_parameter_and_source_of_a_template_is_there(template):
    document = document_of(template, draws=5)
    tables = [block for block in document.blocks if isinstance(block, DocumentTable)]
    cells = "\n".join(document.plain(cell) for table in tables for row in table.rows for cell in row)
    for row in dalybook.run(template, draws=0)._model.source.rows("parameters"):
        assert row["name"] in cells
        assert row["source"] in cells
    assert not re.search(r"\bnan\b", cells + prose(document))


@pytest.mark.slow
def test_a_large_tree_is_split_and_loses_no_node(tmp_path):
    chain = [f"deep{i},{f'deep{i - 1}' if i else 'all'},0.9,,," for i in range(12)]
    fan = [f"wide{i},deep1,0.01,,yll,1" for i in range(70)]
    tree = "\n".join(["node,parent,share,count,outcome,years", "all,,,n,,", *chain, *fan])
    model = dalybook.run(model_in(tmp_path / "m", parameters="name,value\nn,10", tree=tree))._model
    document = Document("")
    tree_figure.add(document, model)
    assert len(document.blocks) > 2
    assert max(figure.height for figure in document.blocks) < 21
    described = " ".join(figure.description for figure in document.blocks)
    assert set(re.findall(r"\w+", described)) >= set(model.nodes)


@pytest.mark.slow
def test_the_word_file_has_real_parts(tiny):
    document = document_of(tiny)
    data, incomplete = as_word.render(document)
    file = docx.Document(io.BytesIO(data))
    body = file.element.body
    chapters = [paragraph.text for paragraph in file.paragraphs if paragraph.style.name == "Heading 1"]
    assert chapters == [
        "Summary",
        "Methods",
        "Results",
        "Inputs",
        "Warnings",
        "Validation",
        "Reporting guidelines",
    ]
    fields = [instruction.split()[:2] for instruction in body.xpath("//w:fldSimple/@w:instr")]
    assert fields.count(["SEQ", "Table"]) == len(file.tables) == len(body.xpath("//w:tblHeader")) > 5
    assert fields.count(["SEQ", "Figure"]) == len(body.xpath("//wp:docPr[@descr != '']")) == 2
    assert {name for kind, name in fields if kind == "REF"} <= set(body.xpath("//w:bookmarkStart/@w:name"))
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("word/media/image1.png") as picture:
        assert Image.open(picture).width / file.inline_shapes[0].width.inches == pytest.approx(300, abs=1)
    assert not incomplete


@pytest.mark.slow
def test_a_whole_economic_evaluation():
    document = document_of(STRATEGIES)
    page = html.fromstring(as_html.render(document))
    captions = " ".join(caption.text_content() for caption in page.xpath("//figcaption"))
    for subject in ("one strategy only", "Costs by", "plane", "acceptability", "EVPI", "net benefit"):
        assert subject in captions
    assert {link[1:] for link in page.xpath("//a/@href")} <= set(page.xpath("//@id"))
    assert [len(rows_of(document, name)) for name in ("GATHER", "CHEERS")] == [18, 28]


@pytest.mark.slow
def test_users_text_stays_text(tiny):
    label = r"<script>$\x^{$ & Смерть"
    tree = TREE.replace("onset_age", "onset_age,label").replace("20,60", f"20,60,{label}\U0010fffd")
    model_in(tiny, SETTINGS, parameters=PARAMETERS, tree=tree)
    document = document_of(tiny)
    document.title += "\x01\ufffe"
    document.say("a\x0bb")
    page = html.fromstring(as_html.render(document))
    assert label in page.text_content()
    assert not page.xpath("//script | //link | //*[@href and not(starts-with(@href, '#'))]")
    picture = etree.fromstring(b64decode(page.xpath("//img/@src")[0].partition(",")[2]))
    assert label in "".join(picture.itertext())
    data, incomplete = as_word.render(document)
    assert label in "".join(docx.Document(io.BytesIO(data)).element.body.xpath("//w:t/text()"))
    assert incomplete == ["Figure 1"]  # no font has that last letter


@pytest.mark.slow
def test_the_checksum_is_that_of_a_workbook_with_these_numbers(tiny, tmp_path):
    book = dalybook.build(tiny, "tiny.xlsx").path
    checksum = hashlib.sha256(book.read_bytes()).hexdigest()
    assert checksum in text_of(dalybook.report(tiny, "folder.html").path)
    of_book = text_of(dalybook.report(book.resolve(), "book.html").path)
    assert checksum in of_book
    assert str(tmp_path) not in of_book
    changed = text_of(dalybook.report(book, "changed.html", set={"cases": 2000}).path)
    assert "is 598." in changed
    assert not re.search("[0-9a-f]{64}", changed)

    with editing(book) as workbook:
        named_cell(workbook, "people_died").value = 11
    done = cli("report", book, "-o", "invalid.docx")
    assert (done.status, "is not valid" in done.err) == (2, True)
    assert not (tmp_path / "invalid.docx").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["supplement.docx", "supplement.html"])
def test_the_same_bytes_and_no_lost_edit(tiny, tmp_path, name):
    path = tmp_path / name
    assert cli("report", tiny, "-o", name, "--strict").status == 1
    first = path.read_bytes()
    assert dalybook.report(shutil.copytree(tiny, tmp_path / "copy"), path).path.read_bytes() == first
    if path.suffix == ".docx":
        file = docx.Document(path)
        file.add_paragraph("My discussion")
        file.save(path)
    else:
        replace_in(path, "</body>", "<p>My discussion</p></body>")
    edited = path.read_bytes()
    with pytest.raises(dalybook.InputError, match="was edited"):
        dalybook.report(tiny, path)
    assert path.read_bytes() == edited
    assert dalybook.report(tiny, path, force=True).path.read_bytes() == first


def test_files_that_are_refused(tiny, tmp_path):
    (tmp_path / "supplement.docx").write_text("mine")
    with pytest.raises(dalybook.InputError, match="is not its report"):
        dalybook.report(tiny, "supplement.docx")
    (tmp_path / "~$pplement.docx").touch()
    with pytest.raises(dalybook.InputError, match="open in Word"):
        dalybook.report(tiny, "supplement.docx", force=True)
    with pytest.raises(dalybook.InputError, match="ends in .docx or .html"):
        dalybook.report(tiny, tiny / "tree.csv", force=True)


@pytest.mark.slow
def test_other_commands_do_not_load_the_libraries_of_the_report(tiny):
    code = "import sys, dalybook; dalybook.build('tiny'); print({'docx', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
