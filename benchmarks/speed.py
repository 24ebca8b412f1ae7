"""Times whole processes side by side, with their peak memory, and prints the table of docs/performance.md.

python benchmarks/speed.py [--repeats N] [PART ...]

For Linux or macOS, in a git clone. It needs LibreOffice with its module `uno`, and the extra `test`.
"""

import argparse
import operator
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

from dalycheck.engines import libreoffice
from dalyxlsx.references import address
from edit_campaign.office import Office
from synthetic import counted_deaths, strategies, synthetic, uncertain_strata
from timing import once, side_by_side

HERE = Path(__file__).resolve().parent
RELEASE_1_1 = "bd5cd71"
SAVE_CELLS = """
import pickle, pathlib
from dalyxlsx.package import Package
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
START_UP = (
    "import dalybook._cli, dalybook._commands.build, dalycheck.engines.formualizer_package, pydantic.main"
)
HEAVY = {"numpy", "scipy", "pandas", "openpyxl", "xlsxwriter", "formualizer", "formulas", "lxml"}


def dalybook(*arguments):
    return [sys.executable, "-m", "dalybook", *arguments]


def python(code):
    return [sys.executable, "-c", code]


def build(source, book):
    return dalybook("build", source, "-o", book, "--force")


def with_release_1_1(command):
    """Return a command that does the same with the code of release 1.1, and today's libraries."""
    folder = Path("release").resolve()
    if not folder.exists():
        archive = folder.with_suffix(".zip")
        subprocess.run(["git", "-C", HERE.parent, "archive", "-o", archive, RELEASE_1_1], check=True)
        shutil.unpack_archive(archive, folder)
    packages = os.pathsep.join(str(folder / name) for name in ("generator", "model", "validation"))
    return ["env", f"PYTHONPATH={packages}", *command]


def row(work, ours, beside, ratio, target, is_met):
    verdict = {True: "yes", False: "**no**", None: ""}[is_met]
    print("|", " | ".join(map(str, [work, ours, beside, ratio, target, verdict])), "|", flush=True)


def compare(work, ours, name, other, most, megabytes=None):
    """Print the row of a target: at most `most` times the other's time, and perhaps a limit on memory."""
    ratio = ours.seconds / other.seconds
    target, is_met = f"{most} or less", ratio <= most
    if megabytes:
        target += f"; {megabytes:,.0f} MB or less"
        is_met = is_met and ours.megabytes <= megabytes
    row(work, ours, f"{name}: {other}", f"{ratio:.2f}", target, is_met)


def angeles(repeats):
    building, validating = build("angeles-2022", "angeles.xlsx"), dalybook("validate", "angeles.xlsx")
    once(building)
    once(python(SAVE_CELLS))
    once(dalybook("init", "angeles-2022", "edited"))
    parameters = Path("edited/parameters.csv")
    parameters.write_bytes(parameters.read_bytes().replace(b",246399,", b",250000,"))
    libreoffice.convert(Path("angeles.xlsx"), Path.cwd())  # sets up a profile that always recalculates
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    converting = [libreoffice.find(), profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    copying = ["cp", "angeles.xlsx", "updated.xlsx"]
    updating = dalybook("update", "updated.xlsx", "--from", "edited")
    once(copying)
    office, checked, many, plain, built, _, updated = side_by_side(
        repeats,
        [*converting, "angeles.xlsx"],
        validating,
        dalybook("run", "angeles-2022", "--draws", 100_000),
        python(XLSXWRITER),
        building,
        copying,
        updating,
    )
    assert "250000" in updated.printed.replace(",", ""), "update changed no number"
    compare("`validate`, Angeles, 2,000 draws", checked, "LibreOffice", office, 0.6, 500)
    compare("`build`, the same", built, "XlsxWriter", plain, 1.8)
    compare("`update`, the same, one number changed", updated, "`build`", built, 1)
    compare("`run`, Angeles, 100,000 draws", many, "LibreOffice", office, 1, 1000)


def large(repeats):
    for work, model, most, limits_memory in (
        ("12 strategies, 2,000 draws", strategies(12, 2000), 0.5, False),
        ("400 strata that are each uncertain, 1,000 draws", uncertain_strata(10, 1000), 0.4, False),
        ("8,000 strata, 30 nodes, 1,000 draws", synthetic(200, 30, 1000), 0.7, True),
    ):
        building = build(model, "large.xlsx")
        then, now = side_by_side(repeats, with_release_1_1(building), building)
        compare(f"`build`, {work}", now, "Release 1.1", then, most, then.megabytes if limits_memory else None)


def counts(repeats):
    some, most = counted_deaths(150, 1000), counted_deaths(499, 1000)
    costs = side_by_side(repeats, dalybook("run", some), build(some, "counts.xlsx"), dalybook("run", most))
    works = ("`run`, 30,000 uncertain counts", "`build`, the same", "`run`, 99,800 uncertain counts")
    for work, cost in zip(works, costs, strict=True):
        row(f"{work}, 1,000 draws", cost, "", "", "", None)


def editing(repeats):
    for work, model in (("Angeles", "angeles-2022"), ("12 strategies", strategies(12, 2000))):
        once(build(model, "editing.xlsx"))
        office = Office(Path("editing-profile").resolve())
        try:
            openings = [seconds_to_open(office, Path("editing.xlsx").resolve()) for _ in range(repeats)]
            recalculating = statistics.median(seconds_to_recalculate(office) for _ in range(repeats))
            edits = seconds_of_edits(office)
            name, cell, number = max(edits, key=edits.get)
            changed = draws_changed(office, cell, number)
            office.call("close")
        finally:
            office.close()
        opening = statistics.median(openings)
        for which, edit in (("median", statistics.median(edits.values())), ("slowest", max(edits.values()))):
            row(
                f"One edit in LibreOffice, {work}: the {which} of {len(edits)}",
                f"{edit:.2f} s",
                f"Opening: {opening:.1f} s",
                f"{edit / opening:.2f}",
                "Under 0.1",
                edit < opening / 10,
            )
        print(
            f"The slowest, of {name}, changes {changed:,} numbers on Runs. To recalculate the whole workbook "
            f"takes {recalculating:.2f} s, or {recalculating / opening:.2f} of the opening.",
            file=sys.stderr,
        )


def seconds_to_open(office, path):
    office.call("close")
    started = time.perf_counter()
    office.call("open", path)
    office.call("recalculate")
    return time.perf_counter() - started


def seconds_to_recalculate(office):
    started = time.perf_counter()
    office.call("recalculate")
    return time.perf_counter() - started


def seconds_of_edits(office):
    """Raise the first number of each parameter by 0.1%, and time each edit until Summary has followed.

    Returns the times by the parameter's name, cell and number.
    """
    rows = office.call("values", "Parameters")
    headers = next(cells for cells in rows if "value" in cells)
    name, value = headers.index("name"), headers.index("value")
    first_numbers = {}
    for number, cells in enumerate(rows, 1):
        if isinstance(cells[value], float) and cells[value]:
            first_numbers.setdefault(cells[name], (address(number, value + 1), cells[value]))
    as_built, times = office.call("values", "Summary"), {}
    for parameter, (cell, number) in first_numbers.items():
        started = time.perf_counter()
        office.call("type", "Parameters", cell, 1.001 * number)
        summary = office.call("values", "Summary")
        times[parameter, cell, number] = time.perf_counter() - started
        assert summary != as_built, f"Summary did not follow {cell}"
        office.call("type", "Parameters", cell, number)
        office.call("values", "Summary")
    return times


def draws_changed(office, cell, number):
    """Count the cells of Runs that get another value from one edit, so that no spreadsheet can skip them."""
    before = office.call("values", "Runs")
    office.call("type", "Parameters", cell, 1.001 * number)
    after = office.call("values", "Runs")
    return sum(map(operator.ne, chain.from_iterable(before), chain.from_iterable(after)))


def tenfold(repeats):
    base, few_strategies = synthetic(20, 30, 1000), strategies(3, 1000)
    pairs = {
        "strata": (base, synthetic(200, 30, 1000)),
        "nodes": (base, synthetic(20, 300, 1000)),
        "draws": (base, synthetic(20, 30, 10_000)),
        "strategies": (few_strategies, strategies(30, 1000)),
    }
    models = list(dict.fromkeys(model for pair in pairs.values() for model in pair))
    commands = (build(model, "tenfold.xlsx") for model in models)
    start_up, *costs = side_by_side(repeats, python(START_UP), *commands)
    net = {model: cost.less(start_up) for model, cost in zip(models, costs, strict=True)}
    for what, pair in pairs.items():
        small, large = (net[model] for model in pair)
        in_time, in_memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        row(
            f"`build`, ten times the {what}, net of start-up",
            large,
            f"Base model: {small}",
            f"{in_time:.1f} in time, {in_memory:.1f} in memory",
            "12 or less",
            max(in_time, in_memory) <= 12,
        )


def cohort(repeats):
    model, longer = HERE.parent / "tests" / "data" / "sick-sicker-qalys", Path("longer")
    shutil.copytree(model, longer)
    settings = longer / "model.toml"
    settings.write_text(settings.read_text().replace("cycles = 75", "cycles = 750\ncycle_length = 0.1"))
    for name in ("parameters.csv", "transitions.csv"):
        (longer / name).write_text((longer / name).read_text().replace(", 1)", ", 0.1)"))
    angeles, start_up, built, built_longer = side_by_side(
        repeats,
        build("angeles-2022", "angeles.xlsx"),
        python(START_UP),
        build(model, "cohort.xlsx"),
        build(longer, "cohort.xlsx"),
    )
    compare("`build`, Sick-Sicker, 75 cycles, 1,000 draws", built, "Angeles", angeles, 1)
    work = "`build`, ten times the cycles, net of start-up"
    compare(work, built_longer.less(start_up), "75 cycles", built.less(start_up), 12)
    # These take fractions of a second, so they need more turns. Start-up is the same command with 2 draws.
    plain = [sys.executable, HERE / "plain_cohort.py"]
    commands = [dalybook("run", model, "--draws"), dalybook("run", longer, "--draws"), plain]
    costs = side_by_side(5 * repeats, *([*command, draws] for command in commands for draws in (10_000, 2)))
    ours, ours_longer, numpy = (many.less(few) for many, few in zip(costs[::2], costs[1::2], strict=True))
    compare("`run`, Sick-Sicker, 10,000 draws, net of start-up", ours, "A NumPy loop", numpy, 2)
    compare("`run`, ten times the cycles, net of start-up", ours_longer, "75 cycles", ours, 12)


def start(repeats):
    [cost] = side_by_side(repeats, dalybook("--help"))
    lines = once([sys.executable, "-X", "importtime", "-m", "dalybook", "--help"]).printed.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    is_light = "dalybook._cli" in imported and not HEAVY & imported
    row("`--help`", f"{cost.seconds:.1f} s", "", "", "No NumPy, pandas or spreadsheet library", is_light)


def processor():
    about = Path("/proc/cpuinfo")
    names = (
        [line for line in about.read_text().splitlines() if "model name" in line] if about.exists() else []
    )
    return names[0].partition(":")[2].strip() if names else platform.machine()


def main():
    parts = {part.__name__: part for part in (angeles, large, counts, editing, tenfold, cohort, start)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled once
    print(f"{processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")
    print("| Work | dalybook | Beside it | Ratio | Target | Met |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        for name in options.parts or parts:
            parts[name](options.repeats)


if __name__ == "__main__":
    main()
