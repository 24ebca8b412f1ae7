"""The manual's commands run, and its links lead somewhere."""

import re
import shlex

import pytest

import dalybook
from helpers import ROOT, cli, replace_in

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_the_commands_of_the_readme_and_of_validation(tmp_path):
    for line in "".join(blocks("README.md", "sh") + blocks("docs/validation.md", "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        done = cli(*arguments)
        assert (program, done.status) == ("dalybook", 0), done
        if arguments[0] == "init":
            replace_in(tmp_path / "my-model" / "model.toml", "draws = 2000", "draws = 10")
    assert (tmp_path / "report.html").is_file()


@pytest.mark.slow
@pytest.mark.less_validation(on_writing=False, probes=0)
def test_the_api_page(capsys):
    [code] = blocks("docs/api.md", "python")
    exec(code, {})
    assert "variance_share" in capsys.readouterr().out
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    members = [name for name in vars(dalybook.Results) if not name.startswith("_")]
    assert [name for name in (*dalybook.__all__, *members) if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
