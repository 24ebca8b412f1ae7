import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

import dalybook
from helpers import EXAMPLE

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GITHUB_ACTIONS", raising=False)


@pytest.fixture
def example(tmp_path):
    """A copy of the example's folder."""
    return shutil.copytree(EXAMPLE, tmp_path / "example", ignore=shutil.ignore_patterns("expected"))


@pytest.fixture(scope="session")
def _built_example(tmp_path_factory):
    return dalybook.build(EXAMPLE, tmp_path_factory.mktemp("built") / "book.xlsx", draws=20).path


@pytest.fixture
def book(_built_example, tmp_path):
    """A copy of the example's workbook, with 20 draws."""
    return shutil.copyfile(_built_example, tmp_path / "book.xlsx")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("DALYBOOK_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here: {report.longrepr}"
    return report
