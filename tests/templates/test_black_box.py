"""The black-box tests of TECH-VER: type into a workbook's inputs, and see what its formulas make of it."""

import numpy as np
import pytest

import dalybook
from dalycheck import engines
from dalycheck.inspection.blocks import values_of
from dalycheck.inspection.input_cells import spot_of
from dalycheck.inspection.workbook import Inspection
from dalylayout.reader import Workbook
from dalymodel.assembly import resolve
from helpers import slow_except

# The parameters that count each template's people.
COUNTS = {
    "angeles-2022": ("symptomatic_cases", "deaths"),
    "burden-eu": ("cases", "admissions", "icu", "deaths"),
    "gbd-long-covid": ("infections", "admissions", "icu", "deaths"),
    "howe-2022": ("community_cases", "hospital_cases", "children_cases", "deaths"),
    "long-covid-methods": ("survivors",),
    "sassi-2006": ("women",),
    "smith-2022": ("cases",),
    "vaccination": ("population",),
    "evans-1997": ("attacks",),
    "jenks-2016": ("patients",),
    "chancellor-1997": ("patients",),
    "long-covid-relapse": ("infections",),
}
WITHOUT_DALYS = ["evans-1997", "jenks-2016", "chancellor-1997"]
WITH_DALYS = [name for name in dalybook.templates() if name not in WITHOUT_DALYS]
WITH_COSTS = [*WITHOUT_DALYS, "vaccination", "long-covid-relapse"]
# What a lump's DALYs per case come from. A lump has no weight to set to 0.
LUMPS = ("_dalys", "_acute_loss")


class Spreadsheet:
    def __init__(self, template, path, engine):
        book = Workbook(path)
        self.model, self.counts, self.engine = resolve(book.source()), COUNTS[template], engine
        self.blocks = Inspection(book).blocks.found

    def typing(self, change):
        """Recalculates with `change(name, row, number)` in every numeric input, if it gives a number."""
        model, typed = self.model, {}
        for cell, number in zip(model.cells, model.inputs.numbers, strict=True):
            row = model.source.rows(cell.table)[cell.row]
            name = row["name"] if (cell.table, cell.column) == ("parameters", "value") else cell.column
            if (new := change(name, row, float(number))) is not None:
                sheet, at = spot_of(model, cell)
                typed.setdefault(sheet, {})[at] = float(new)
        self.engine.recalculate(typed)
        if not model.outcomes:
            return {}
        results = self.read("results").reshape(len(model.result_names), -1)
        return dict(zip(model.result_names, results, strict=True))

    def given(self, **values):
        return self.typing(lambda name, row, number: values.get(name))

    def with_people_times(self, factor):
        return self.typing(lambda name, row, number: number * factor if name in self.counts else None)

    def with_prices_times(self, factor):
        """Bounds and standard deviations move with their prices."""
        currency = self.model.economics.currency
        return self.typing(lambda name, row, number: number * factor if currency in row["unit"] else None)

    def read(self, key):
        return np.array(values_of(self.blocks[key], self.engine.read), float)


def opened(template, path):
    with engines.opened(Inspection(Workbook(path)).draft()) as engine:
        yield Spreadsheet(template, path, engine)


@pytest.fixture(scope="module", params=slow_except(WITH_DALYS, "long-covid-methods"))
def sheet(request, shared_workbook):
    yield from opened(request.param, shared_workbook(request.param))


@pytest.fixture(scope="module", params=slow_except(WITH_COSTS, "evans-1997"))
def priced(request, shared_workbook):
    yield from opened(request.param, shared_workbook(request.param))


def test_no_cases_no_burden(sheet):
    assert (sheet.given()["DALY"] > 0).all()
    for line, values in sheet.with_people_times(0).items():
        assert (values == 0).all(), line


def test_twice_the_cases_twice_the_burden_and_twice_its_interval(sheet):
    once = sheet.given()
    for line, values in sheet.with_people_times(2).items():
        assert values == pytest.approx(2 * once[line], rel=1e-12), line
    if not sheet.model.drawn or sheet.model.cohort:  # whose stored runs do not follow an edit
        return
    interval = next(key for key in sheet.blocks if key.startswith("interval/"))
    sheet.given()
    limits = sheet.read(interval)
    sheet.with_people_times(2)
    if any(row.distribution == "poisson" for row in sheet.model.drawn):
        # Counting error grows with the square root of a count. The first line is the deaths' alone.
        before, after = (
            np.ptp(block.reshape(len(once), -1)[0, 2:4]) for block in (limits, sheet.read(interval))
        )
        assert after == pytest.approx(np.sqrt(2) * before, rel=0.01)
    else:
        assert sheet.read(interval) == pytest.approx(2 * limits, rel=1e-9, abs=1e-6)


def test_weights_of_0_leave_only_yll(sheet):
    def no_disability(name, row, number):
        is_weight = name == "weight" or (name == row["name"] and row["unit"] == "weight")
        return 0 if is_weight or name.endswith(LUMPS) else None

    before, after = sheet.given(), sheet.typing(no_disability)
    assert (before["YLD"] > 0).any()
    assert after["YLD"] == pytest.approx(0, abs=1e-9)
    assert after["DALY"] == pytest.approx(before["YLL"], abs=1e-9)


@pytest.mark.parametrize("weighting", [0, 1])
def test_discounting_never_adds(sheet, weighting):
    results = [sheet.given(discount_rate=rate, age_weighting=weighting) for rate in (0, 0.001, 0.03, 0.5)]
    for line in results[0]:
        assert (np.diff([own[line] for own in results], axis=0) <= 0).all(), line
    assert (np.diff([own["DALY"] for own in results], axis=0) < 0).all()


def test_people_are_conserved_in_every_stratum(sheet):
    sheet.with_people_times(3)
    for split in sheet.model.splits:
        children = [node for node in (*split.given, split.rest) if node]
        parts = sum(sheet.read(f"people/{node.name}") for node in children)
        assert parts == pytest.approx(sheet.read(f"people/{split.parent.name}"), rel=1e-12), split.name
    for node in sheet.model.nodes.values():
        people = sheet.read(f"people/{node.name}")
        most = sheet.read(f"people/{node.parent}") if node.parent else np.inf
        assert ((people >= 0) & (people <= most)).all(), node.name


def test_the_lines_add_up_to_yll_and_yld(sheet):
    results = sheet.given(discount_rate=0.03, age_weighting=1)
    lines = sum(results[line] for line in sheet.model.lines if line not in sheet.model.memo)
    assert results["DALY"] == pytest.approx(lines, rel=1e-12)
    assert results["DALY"] == pytest.approx(results["YLL"] + results["YLD"], rel=1e-12)


# Costs


def test_no_people_no_cost(priced):
    priced.given()
    assert (priced.read("costs")[-len(priced.model.strata.scenarios) :] > 0).all()
    priced.with_people_times(0)
    assert (priced.read("costs") == 0).all()
    assert (priced.read("versus/net benefit") == 0).all()


def test_twice_the_people_twice_the_cost_and_the_net_benefit(priced):
    priced.given()
    once = {key: priced.read(key) for key in ("costs", "versus/net benefit")}
    priced.with_people_times(2)
    for key, values in once.items():
        assert priced.read(key) == pytest.approx(2 * values, rel=1e-9), key


def test_twice_the_prices_twice_the_cost_and_its_interval_and_the_same_health(priced):
    dalys = priced.given()
    keys = ["costs", "qalys", *([] if priced.model.cohort else ["costs/intervals"])]  # stored runs stay
    once = {key: priced.read(key) for key in keys if key in priced.blocks}
    for line, values in priced.with_prices_times(2).items():
        assert (values == dalys[line]).all(), line
    for key, values in once.items():
        assert priced.read(key) == pytest.approx(values if key == "qalys" else 2 * values, rel=1e-9), key


def test_discounting_never_adds_to_a_cost(priced):
    costs = []
    for rate in (0, 0.001, 0.03, 0.5):
        priced.given(discount_rate=rate)
        costs.append(priced.read("costs"))
    steps = np.diff(costs, axis=0)
    assert (steps <= 0).all()
    is_timed = any(payoff.is_cost and payoff.valued for payoff in priced.model.payoffs)
    assert (steps[:, -1] < 0).all() if is_timed else (steps == 0).all()
