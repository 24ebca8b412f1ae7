"""Times whole processes side by side, with their peak memory, and prints the table of docs/performance.md.

python benchmarks/speed.py [REPEATS]    (Linux or macOS; needs LibreOffice and the extra `test`)
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DALYBOOK = [sys.executable, "-m", "dalybook"]
REPEATS = int(sys.argv[1]) if len(sys.argv) > 1 else 3

LIBREOFFICE = """
from pathlib import Path
from dalycheck.engines.libreoffice import convert
convert(Path("angeles.xlsx"), Path.cwd())
"""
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


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(*command, repeats=REPEATS):
    """The quickest of some runs, which is the least disturbed."""
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            if status:
                log.seek(0)
                sys.exit(f"{command} failed:\n{log.read().decode()[-2000:]}")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / unit))
    return min(costs, key=lambda cost: cost.seconds)


def python(code, **options):
    return measure(sys.executable, "-c", code, **options)


def build(source, book, *options, **more):
    return measure(*DALYBOOK, "build", source, "-o", book, "--force", *options, **more)


def synthetic(locations, nodes, draws):
    """Locations x 20 ages x 2 sexes. Cases differ in every stratum, and each outcome is uncertain."""
    folder = Path(f"model-{locations}-{nodes}-{draws}")
    folder.mkdir(exist_ok=True)
    places, ages = [f"L{i}" for i in range(locations)], [f"{5 * i}-{5 * i + 4}" for i in range(20)]
    counts = [
        f"{place},{age},{1000 + 7 * i + j},{900 + 3 * i + 5 * j}"
        for i, place in enumerate(places)
        for j, age in enumerate(ages)
    ]
    parameters = [
        "name,age,value,lower,upper,distribution",
        "cases,,table(cases),,,",
        "p_ill,,0.8,0.7,0.9,beta",
    ]
    for i, age in enumerate(ages):
        parameters += [
            f"onset,{age},{5 * i + 2},,,",
            f"life,{age},{85 - 4 * i},,,",
            f"fatality,{age},{(i + 1) / 500},,,",
        ]
    parameters += [f"dw{i},,{(i + 2) / 20},{(i + 1) / 20},{(i + 3) / 20},beta" for i in range(8)]
    tree = [
        "node,parent,split,share,count,outcome,weight,years,onset_age,line",
        "infected,,,,cases,,,,,",
        "ill,infected,,p_ill,,,,,,",
        "died,ill,survival,fatality,,yll,,life,onset,Mortality",
        "survived,ill,survival,rest,,,,,,",
    ]
    for i in range((nodes - 4) // 2):
        tree += [
            f"state{i},survived,,{0.5 / (i + 1)},,,,,,",
            f"harm{i},state{i},,0.5,,yld,dw{i % 8},{('life', 'days(14)')[i % 2]},onset,Line {i % 4}",
        ]
    toml = (
        f'format = 1\ntitle = "Synthetic"\n[dimensions]\nlocation = {places}\nage = {ages}\nsex = ["F", '
        '"M"]\n'
    )
    (folder / "model.toml").write_text(f"{toml}[uncertainty]\ndraws = {draws}\n")
    for name, rows in (("cases", ["location,age,F,M", *counts]), ("parameters", parameters), ("tree", tree)):
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return folder


def row(work, ours, beside, target, is_met):
    print(f"| {work} | {ours} | {beside} | {target} | {'yes' if is_met else '**no**'} |", flush=True)


def main():
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python "
        f"{platform.python_version()}\n"
    )
    print("| Work | dalybook | Beside it | Target | Met |\n| --- | --- | --- | --- | --- |")
    built = build("angeles-2022", "angeles.xlsx")
    python(LIBREOFFICE, repeats=1)  # its first start also sets up its profile
    office, checked = python(LIBREOFFICE), measure(*DALYBOOK, "validate", "angeles.xlsx")
    beside = f"LibreOffice recalculates and saves: {office.seconds:.1f} s"
    row(
        "`validate`, Angeles, 2,000 draws",
        checked,
        beside,
        "No slower; under 500 MB",
        checked.seconds <= office.seconds and checked.megabytes < 500,
    )
    python(SAVE_CELLS, repeats=1)
    plain = python(XLSXWRITER)
    ratio = built.seconds / plain.seconds
    row(
        "`build`, Angeles, 2,000 draws",
        built,
        f"XlsxWriter alone: {plain} ({ratio:.1f} times)",
        "At most 3 times",
        ratio <= 3,
    )
    many = measure(*DALYBOOK, "run", "angeles-2022", "--draws", 100_000)
    row(
        "`run`, Angeles, 100,000 draws",
        many,
        beside,
        "No slower; under 1 GB",
        many.seconds <= office.seconds and many.megabytes < 1024,
    )
    base = build(synthetic(5, 30, 1000), "base.xlsx")
    for what, size in (("strata", (50, 30, 1000)), ("nodes", (5, 300, 1000)), ("draws", (5, 30, 10_000))):
        cost = build(synthetic(*size), "tenfold.xlsx", repeats=1)
        ratios = cost.seconds / base.seconds, cost.megabytes / base.megabytes
        beside = f"200 strata, 30 nodes, 1,000 draws: {base} ({ratios[0]:.1f} and {ratios[1]:.1f} times)"
        row(f"`build`, ten times the {what}", cost, beside, "At most 12 times", max(ratios) <= 12)
    large = build(synthetic(200, 30, 1000), "large.xlsx", repeats=1)
    row(
        "`build`, 200 locations x 20 ages x 2 sexes, 30 nodes, 1,000 draws",
        large,
        "",
        "Under 2 GB",
        large.megabytes < 2048,
    )
    build("angeles-2022", "few.xlsx", "--draws", 20, repeats=1)
    few, package = measure(*DALYBOOK, "validate", "few.xlsx"), python(FORMULAS, repeats=1)
    ratio = package.seconds / few.seconds
    row(
        "`validate`, Angeles, 20 draws",
        few,
        f"`formulas` alone: {package} ({ratio:.0f} times)",
        "20 times faster",
        ratio >= 20,
    )
    heavy = "{'numpy', 'pandas', 'openpyxl', 'xlsxwriter', 'formualizer', 'formulas'}"
    light = subprocess.run(
        [sys.executable, "-c", f"import sys, dalybook._cli; sys.exit(bool({heavy} & set(sys.modules)))"],
        check=False,
    )
    row("`--help`", measure(*DALYBOOK, "--help"), "", "Imports no heavy library", light.returncode == 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        main()
