"""The frozen files of each release."""

import lzma
import shutil
from pathlib import Path

import pytest

from dalylayout.reader import Workbook
from helpers import ROOT

RELEASES = {release: ROOT / "tests" / "data" / f"release-{release}" for release in ("1.0", "1.1")}


def models_of(release):
    return sorted(path.name for path in (RELEASES[release] / "models").iterdir())


def books_of(release):
    return sorted(path.name.partition(".")[0] for path in (RELEASES[release] / "workbooks").iterdir())


def copy_of(release, name):
    """Copy a released workbook to the current folder, and return its path."""
    path, packed = Path(f"{name}.xlsx"), RELEASES[release] / "workbooks" / f"{name}.xlsx.xz"
    if packed.exists():
        path.write_bytes(lzma.decompress(packed.read_bytes()))
    else:
        shutil.copyfile(packed.with_suffix(""), path)
    return path


def named_values(path):
    book = Workbook(path)
    return {
        block.name: [
            value for row in book.package.values(book.areas[key]) for value in row if value is not None
        ]
        for key, block in book.record.blocks.items()
    }


def approximately(values):
    return [x if isinstance(x, str) else pytest.approx(x, rel=1e-9, abs=1e-9) for x in values]
