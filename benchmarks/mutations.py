"""Plants single faults in a workbook, and counts how many validation catches and pins down.

python benchmarks/mutations.py [FAULTS [SEED [economics | stored | cohort]]]

They go all over the Angeles workbook or, with `economics`, into the economic evaluation of `vaccination`.
With `stored`, they go all over a `vaccination` with stored runs, and with `cohort` into the cohort of
`long-covid-relapse`.
"""

import gc
import io
import random
import re
import sys
import tempfile
import zipfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock
from xml.sax.saxutils import escape

import dalybook
from dalybase import limits
from dalycheck import validator
from dalycheck.probing import diagnosis, opinions, recalculation
from dalylayout.reader import Workbook
from dalyxlsx.references import address, column_number, filler, moved, rewrite, tokens
from equivalence import Expander

DRAWS = 20
ECONOMIC_KEY = re.compile(
    r"costs|qalys|icers/|versus/|frontier/|curves/|plane/|decision/|spelled/decision|spelled/confidence|benefit/"
    r"|thresholds|acceptability|information|payoff/|result/Cost|value/In strategy|value/Discount.*: Cost"
    r"|(draws|one-way)/(cost|comparator |incremental|tie-broken|best|benefit|sum/Cost)"
)
COHORT_KEY = re.compile(r"trace/|per person/|cohort/|series/lookup")
SWAPS = {"+": "-", "-": "+", "*": "/", "/": "*", "<": ">", ">": "<"}
OUTSIDE_QUOTES = re.compile(r"""\"[^"]*"|'[^']*'|\d[Ee][-+]|<>|(.)""")


@dataclass
class Mutant:
    kind: str
    sheet: str
    cell: str  # that the first finding should name
    was: str
    formulas: dict  # by cell; None pastes the stored value
    name: tuple = ()  # a name, and where it now points


def operators(formula):
    return [match.start() for match in OUTSIDE_QUOTES.finditer(formula) if match[1] in SWAPS]


def change_one(formula, rng, fits, change):
    """Changes one of the references that fit, or gives None."""
    count = sum(token.kind == "area" and fits(token) for token in tokens(formula))
    picks = iter(
        [index == chosen for chosen in [rng.randrange(count)] for index in range(count)] if count else []
    )
    changed = rewrite(formula, lambda t: change(t) if t.kind == "area" and fits(t) and next(picks) else None)
    return changed if changed != formula else None


def one_off(formula, rng):
    down, across = rng.choice([(1, 0), (-1, 0), (0, 1), (0, -1)])

    def shift(token):
        a = token.area("")
        to = a._replace(
            top=a.top + down, bottom=a.bottom + down, left=a.left + across, right=a.right + across
        )
        return moved(token, to) if to.top and to.left else None

    return change_one(formula, rng, lambda token: True, shift)


def cut_short(formula, rng):
    def cut(token):
        a = token.area("")
        return moved(
            token, a._replace(bottom=a.bottom - 1) if a.bottom > a.top else a._replace(right=a.right - 1)
        )

    return change_one(formula, rng, lambda token: token.area("").size > 1, cut)


def swapped_operator(formula, rng):
    at = rng.choice(operators(formula) or [None])
    # A sign cannot become * or /, and none of the swaps makes it so.
    return None if at is None else formula[:at] + SWAPS[formula[at]] + formula[at + 1 :]


def dropped_term(formula, rng):
    term = re.compile(r"[-+*](?:(?:'[^']+'|\w+)!)?[$\w]+(?![$\w(:.!])")
    found = [
        m
        for at in operators(formula)
        if at and formula[at - 1] not in "(,<>=" and (m := term.match(formula, at))
    ]
    match = rng.choice(found or [None])
    return match and formula[: match.start()] + formula[match.end() :]


EDITS = {
    "reference one off": one_off,
    "swapped operator": swapped_operator,
    "range cut short": cut_short,
    "dropped term": dropped_term,
    "factor of 1.00001": lambda formula, rng: f"({formula})*1.00001",
}
KINDS = ["pasted value", *EDITS, "lost $", "redirected name"]


def lost_dollar(cells, block, row, column, rng):
    """The $ is lost in the cell above, and the formula is then filled down into this one."""
    above, own = cells.formula(row - 1, column), cells.formula(row, column)
    if row == block.area.top or filler(above)(1, 0) != own:
        return None
    loose = change_one(
        above,
        rng,
        lambda t: "$" in t.text,
        lambda t: moved(t._replace(text=t.text.replace("$", "")), t.area("")),
    )
    return loose and filler(loose)(1, 0)


def calculated(book, keys):
    """The blocks of formulas whose keys start with a pattern."""
    return [b for key, b in book.record.blocks.items() if b.kind == "formulas" and re.match(keys, key)]


def plant(book, kind, sheet, rng, keys=""):
    """A fault of this kind on this sheet, or None if the cell that was drawn cannot have it."""
    blocks = [block for block in calculated(book, keys) if block.area.sheet == sheet]
    block, cells = rng.choice(blocks), book.package.cells(sheet)
    row, column = rng.choice(block.area.rows), rng.choice(block.area.columns)
    cell, formula = address(row, column), cells.formula(row, column)
    if kind == "redirected name":
        alike = [b for b in blocks if b is not block and b.area.size == block.area.size] or [None]
        other = rng.choice(alike)
        to = (
            other.area if other else block.area._replace(top=block.area.top + 1, bottom=block.area.bottom + 1)
        )
        return Mutant(kind, sheet, address(block.area.top, block.area.left), block.name, {}, (block.name, to))
    if kind == "pasted value":
        return Mutant(kind, sheet, cell, formula, {cell: None})
    changed = lost_dollar(cells, block, row, column, rng) if kind == "lost $" else EDITS[kind](formula, rng)
    return changed and Mutant(kind, sheet, cell, formula, {cell: changed})


def mutants(book, count, seed, keys=""):
    """Evenly over the kinds and the sheets; and how many more were drawn that cannot change a value."""
    rng, expander = random.Random(seed), Expander(book)
    sheets = sorted({block.area.sheet for block in calculated(book, keys)})
    found, equivalent = {}, 0
    while len(found) < count:
        if mutant := plant(book, KINDS[len(found) % len(KINDS)], rng.choice(sheets), rng, keys):
            changed = mutant.formulas.get(mutant.cell)
            if changed and expander.same(mutant.sheet, mutant.was, changed):
                equivalent += 1
            else:
                found[repr(mutant)] = mutant
    return list(found.values()), equivalent


def unshared(xml, cells, cell):
    """Return a sheet's XML with each shared formula in this cell's column written out, so one can change."""
    letters = cell.rstrip("0123456789")
    shared = rf'(<c r="{letters}(\d+)"[^>]*>)<f t="shared"[^>]*(?:/>|>[^<]*</f>)'

    def in_full(match):
        formula = cells.formula(int(match[2]), column_number(letters))
        return f"{match[1]}<f>{escape(formula)}</f>"

    return re.sub(shared, in_full, xml)


def mutated(book, mutant):
    """The file with the fault in it. Its stored values stay as they were, so they give nothing away."""
    package, buffer = book.package, io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part in package.zip.namelist():
            data = package.zip.read(part)
            for cell, formula in mutant.formulas.items() if part == package.sheets[mutant.sheet] else ():
                new = f"<f>{escape(formula)}</f>" if formula else ""
                pattern = rf'(<c r="{cell}"[^>]*>)<f>[^<]*</f>'
                text = unshared(data.decode(), package.cells(mutant.sheet), cell)
                text, planted = re.subn(pattern, lambda m, new=new: m[1] + new, text)
                assert planted == 1, cell
                data = text.encode()
            if mutant.name and part == package.main:
                name, area = mutant.name
                data = re.sub(f'(name="{name}">)[^<]*', rf"\g<1>{area}", data.decode()).encode()
            archive.writestr(part, data)
    return buffer.getvalue()


@cache
def opened(path):
    return Workbook(path)


def verdict(path, mutant):
    """`pinned` if the first finding is the planted cell, `caught` if it is another, or else `survived`."""
    book = Workbook(path, mutated(opened(path), mutant))
    # There is one fault, so the search for more is cut short.
    with ExitStack() as stack:
        for module in (diagnosis, opinions, recalculation):
            stack.enter_context(mock.patch.object(module, "MOST_FAULTS", 1))
        report = validator.validate_workbook(book, ["formualizer"], lambda message: None)
    if report.ok:
        is_noted = any(finding.kind == "rewritten-formula" for finding in report.findings)
        return "survived", "noted as a rewritten formula" if is_noted else "NOT NOTED"
    first = report.findings[0]
    return "pinned" if (first.sheet, first.cell) == (mutant.sheet, mutant.cell) else "caught", first.message


def main(count=1000, seed=1, part=""):
    parts = {"economics": ("vaccination", ECONOMIC_KEY), "cohort": ("long-covid-relapse", COHORT_KEY)}
    template, keys = parts.get(part, ("angeles-2022", ""))
    if part == "stored":
        template, limits.LIVE_RUN_CELLS = "vaccination", 0
    gc.set_threshold(200_000)
    sys.setrecursionlimit(20_000)  # to expand a trace, each cycle of which reads the one before
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        path = dalybook.build(template, Path(folder, "book.xlsx"), draws=DRAWS).path
        (planted, equivalent), tally = mutants(opened(path), count, seed, keys), Counter()
        for mutant, (outcome, message) in zip(
            planted, pool.map(verdict, [path] * count, planted), strict=True
        ):
            tally[mutant.kind, outcome] += 1
            if outcome != "pinned":
                now = mutant.formulas.get(mutant.cell, mutant.name)
                print(f"{outcome}: {mutant.kind} in {mutant.sheet}!{mutant.cell}", flush=True)
                print(f"    was {mutant.was}\n    now {now}\n    {message}", flush=True)
    print(f"\n{count} faults on {len({mutant.sheet for mutant in planted})} sheets\n")
    print(f"{equivalent} more were proved equivalent, and not planted\n")
    print(
        "| Fault | Planted | First finding | Caught elsewhere | Survived |\n| --- | --- | --- | --- | --- |"
    )
    for kind in KINDS:
        row = [tally[kind, outcome] for outcome in ("pinned", "caught", "survived")]
        print(f"| {kind} | {sum(row)} | {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
