"""Times whole processes side by side, with their peak memory, and prints the table of docs/performance.md.

python benchmarks/speed.py [--repeats N] [PART ...]

For Linux or macOS. It needs LibreOffice and the extra `test`.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from dalycheck.engines import libreoffice
from synthetic import synthetic

FORMULAS = "import formulas; formulas.ExcelModel().loads('few.xlsx').finish().calculate()"
SAVE_CELLS = """
import pickle, pathlib
from dalymodel.xlsx.package import Package
package = Package(pathlib.Path("angeles.xlsx"))
sheets = {name: package.cells(name) for name in package.sheets}
cells = {
    n: [(r - 1, c - 1, s.formula(r, c), s.value(r, c)) for r, c in s.filled()] for n, s in sheets.items()
}
pathlib.Path("cells.pickle").write_bytes(pickle.dumps(cells))
"""
XLSXWRITER = """
import pickle, xlsxwriter
with xlsxwriter.Workbook("plain.xlsx") as book:
    for name, cells in pickle.load(open("cells.pickle", "rb")).items():
        sheet = book.add_worksheet(name)
        for row, column, formula, value in cells:
            if formula:
                sheet.write_formula(row, column, formula, None, value)
            else:
                sheet.write(row, column, value)
"""
HEAVY = {"numpy", "scipy", "pandas", "openpyxl", "xlsxwriter", "formualizer", "formulas", "lxml"}


@dataclass
class Cost:
    seconds: float
    megabytes: float
    printed: str

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def once(command):
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        log.seek(0)
        printed = log.read().decode()
    if process.returncode:
        sys.exit(f"{command} failed:\n{printed[-2000:]}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed)


def side_by_side(repeats, *commands):
    """The median time and the highest memory of each. They take turns, so a busy spell slows all alike."""
    rounds = [[once(command) for command in commands] for _ in range(repeats)]
    return [
        Cost(statistics.median(c.seconds for c in own), max(c.megabytes for c in own), own[0].printed)
        for own in zip(*rounds, strict=True)
    ]


def dalybook(*arguments):
    return [sys.executable, "-m", "dalybook", *arguments]


def python(code):
    return [sys.executable, "-c", code]


def build(source, book, *options):
    return dalybook("build", source, "-o", book, "--force", *options)


def row(work, ours, beside, ratio, target, is_met):
    print(
        f"| {work} | {ours} | {beside} | {ratio} | {target} | {'yes' if is_met else '**no**'} |", flush=True
    )


def angeles(repeats):
    building = build("angeles-2022", "angeles.xlsx")
    once(building)
    once(python(SAVE_CELLS))
    libreoffice.convert(Path("angeles.xlsx"), Path.cwd())  # sets up a profile that always recalculates
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    converting = [libreoffice.find(), profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    office, checked, many, plain, built = side_by_side(
        repeats,
        [*converting, "angeles.xlsx"],
        dalybook("validate", "angeles.xlsx"),
        dalybook("run", "angeles-2022", "--draws", 100_000),
        python(XLSXWRITER),
        building,
    )
    for work, cost, name, other, most, megabytes in (
        ("`validate`, Angeles, 2,000 draws", checked, "LibreOffice", office, 1, 500),
        ("`build`, Angeles, 2,000 draws", built, "XlsxWriter", plain, 3, None),
        ("`run`, Angeles, 100,000 draws", many, "LibreOffice", office, 1, 1000),
    ):
        ratio, target = cost.seconds / other.seconds, f"{most} or less"
        target += f"; under {megabytes:,} MB" if megabytes else ""
        is_met = ratio <= most and (not megabytes or cost.megabytes < megabytes)
        row(work, cost, f"{name}: {other}", f"{ratio:.2f}", target, is_met)


def formulas(repeats):
    once(build("angeles-2022", "few.xlsx", "--draws", 20))
    [few], package = side_by_side(repeats, dalybook("validate", "few.xlsx")), once(python(FORMULAS))
    ratio = package.seconds / few.seconds
    row(
        "`validate`, Angeles, 20 draws",
        few,
        f"`formulas`: {package}",
        f"1/{ratio:.0f}",
        "1/20 or less",
        ratio >= 20,
    )


def tenfold(repeats):
    sizes = {"strata": (200, 30, 1000), "nodes": (20, 300, 1000), "draws": (20, 30, 10_000)}
    commands = (build(synthetic(*size), "tenfold.xlsx") for size in ((20, 30, 1000), *sizes.values()))
    base, *costs = side_by_side(min(repeats, 3), *commands)
    for what, cost in zip(sizes, costs, strict=True):
        ratios = cost.seconds / base.seconds, cost.megabytes / base.megabytes
        shown = "{:.1f} in time, {:.1f} in memory".format(*ratios)
        row(
            f"`build`, ten times the {what}",
            cost,
            f"Base model: {base}",
            shown,
            "12 or less",
            max(ratios) <= 12,
        )
    large = costs[0]
    work = "`build`, 200 locations x 20 ages x 2 sexes, 30 nodes, 1,000 draws"
    row(
        work,
        large,
        "",
        "",
        "Under 2,000 MB",
        large.megabytes < 2000,
    )


def start(repeats):
    [cost] = side_by_side(repeats, dalybook("--help"))
    lines = once([sys.executable, "-X", "importtime", "-m", "dalybook", "--help"]).printed.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    is_light = "dalybook._cli" in imported and not HEAVY & imported
    row("`--help`", cost, "", "", "No NumPy, pandas or spreadsheet library", is_light)


def processor():
    about = Path("/proc/cpuinfo")
    names = (
        [line for line in about.read_text().splitlines() if "model name" in line] if about.exists() else []
    )
    return names[0].partition(":")[2].strip() if names else platform.machine()


def main():
    parts = {part.__name__: part for part in (angeles, formulas, tenfold, start)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled once
    print(f"{processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")
    print("| Work | dalybook | Beside it | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        for name in options.parts or parts:
            parts[name](options.repeats)


if __name__ == "__main__":
    main()
