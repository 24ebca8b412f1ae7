"""The sheet Economics: its formulas against published and hand-worked decisions, also after an edit."""

import random
import re
import shutil
from pathlib import Path

import pytest

import dalybook
from dalybase import limits
from dalycheck.expected.sentences import _spelling
from dalycheck.probing import decisions, opinions
from excel import insert_column, insert_row
from helpers import (
    ENGINES,
    ROOT,
    editing,
    errors,
    input_cell,
    named_cell,
    recalculated,
    replace_in,
    write_model,
)

STRATEGIES = ROOT / "tests" / "data" / "strategies"
USD = 'currency = "USD"'
ON, OFF, PASSED = "On the frontier", "Dominated", "Extendedly dominated"
# Rajasingham et al., Clin Infect Dis 2020;70:754, as in the R package dampack: cost, QALYs, and its ICER.
SCREENING = {
    "s3": (57336.01, 12.93996, ON),
    "s27": (57541.25, 13.01406, 2769.85),
    "s33": (57642.26, 13.03891, 4065.03),
    "s39": (57814.65, 13.04628, PASSED),
    "s4": (57887.48, 12.99707, OFF),
    "s31": (57934.07, 13.09663, 5056.22),
    "s13": (58018.63, 13.06504, OFF),
    "s43": (58072.11, 13.11286, 8504.22),
    "s37": (58081.79, 13.10297, OFF),
    "s20": (58634.20, 13.11006, OFF),
    "s44": (58665.78, 13.12833, 38362.65),
}


def format_2(toml, **tables):
    folder = write_model(Path("m"), toml, **tables)
    replace_in(folder / "model.toml", "format = 1", "format = 2")
    return folder


def workbook_of(strategies, threshold):
    """A workbook of strategies that are just a cost and a number of QALYs."""
    rows = [f'price,"{name}",{cost}\nlife,"{name}",{qalys}' for name, (cost, qalys, *_) in strategies.items()]
    folder = format_2(
        f"[dimensions]\nscenario = {list(strategies)}\n[economics]\nthreshold = {threshold}\n{USD}",
        parameters="\n".join(["name,scenario,value", *rows]),
        tree="node,count,outcome,weight,years\nperson,1,qaly,1,life",
        costs="node,cost\nperson,price",
    )
    return dalybook.build(folder).path


def analysis(cells):
    """By strategy, in the order of the sheet: its ICER, or else its status."""
    columns = (cells[f"icers/estimate/{name}"] for name in ("names", "icer", "status"))
    return {name: icer or status for name, icer, status in zip(*columns, strict=True)}


@pytest.mark.slow
def test_twelve_strategies_sort_themselves_again_after_an_edit():
    listed = dict(sorted(SCREENING.items())) | {"twin": SCREENING["s33"]}
    path = workbook_of(listed, 10_000)
    cells = recalculated(path)
    for name, (_, _, published) in (SCREENING | {"twin": (0, 0, OFF)}).items():
        # dampack's ICERs come from unrounded inputs.
        assert analysis(cells)[name] == (
            published if isinstance(published, str) else pytest.approx(published, rel=1e-3)
        )
    assert list(analysis(cells)) == ["s3", "s27", "s33", "twin", *list(SCREENING)[3:]]
    assert cells["decision/best"] == [
        "At a threshold of 10,000 USD per QALY gained, the best strategy is s43."
    ]
    assert cells["decision/reason"] == [
        "It costs 8,505 USD per QALY gained, against s31. "
        "The next on the frontier, s44, costs 38,376 USD per QALY gained."
    ]

    with editing(path) as workbook:
        input_cell(workbook["Parameters"], "value", name="price", scenario="s20").value = 57_300
        input_cell(workbook["Model"], "value", setting="threshold").value = 1_500_000
    cells = recalculated(path)
    on_frontier = {name: result for name, result in analysis(cells).items() if result not in (OFF, PASSED)}
    assert on_frontier == {"s20": ON, "s44": pytest.approx((58665.78 - 57300) / (13.12833 - 13.11006))}
    assert analysis(cells)["s43"] == PASSED
    assert cells["decision/best"] == [
        "At a threshold of 1.50 million USD per QALY gained, the best strategy is s44."
    ]
    assert not errors(dalybook.validate(path))


def test_ties_and_equal_icers():
    strategies = {
        "base": (10, 1),
        "same cost, better": (10, 2),
        "same effect, dearer": (11, 2),
        "halfway": (20, 3),
        "double": (30, 4),
        "double but for rounding": (30.000000000000004, 4.000000000000001),
        "cheap and poor": (0, 0),
    }
    cells = recalculated(workbook_of(strategies, 10))
    assert list(analysis(cells).items()) == [
        ("cheap and poor", ON),
        ("same cost, better", 5),
        ("base", OFF),
        ("same effect, dearer", OFF),
        ("halfway", 10),
        ("double", 10),
        ("double but for rounding", OFF),
    ]
    # An ICER that equals the threshold gains nothing.
    ties = "It ties with halfway and double and double but for rounding."
    assert cells["decision/best"][0].endswith(f"is same cost, better. {ties}")
    assert cells["versus/words"][:3] == ["The comparator", "Dominant", "Costs more, achieves more"]
    assert cells["versus/words"][-1] == "Costs less, achieves less"
    assert [icer or None for icer in cells["versus/icer"]] == [
        None,
        None,
        1,
        5,
        *[pytest.approx(20 / 3)] * 2,
        10,
    ]


@pytest.mark.slow
@pytest.mark.less_validation(probes=0)
def test_acceptability_and_the_evpi_have_their_exact_values():
    """The example of the R package voi: effect ~ normal(1, 1), cost ~ normal(0, 2). The twin never wins."""
    parameters = """name,value,sd,distribution
        gain,1,1,normal
        price,0,2,normal"""
    tree = """node,count,outcome,weight,years,scenario
        new,1,qaly,gain / 100,100,New
        twin,1,qaly,gain / 100,100,Twin"""
    toml = '[dimensions]\nscenario = ["Old", "New", "Twin"]\n[economics]\nthreshold = 2'
    folder = format_2(toml, parameters=parameters, tree=tree, costs="node,cost\nnew,price\ntwin,price")
    cells = recalculated(dalybook.build(folder, draws=1000).path)
    for threshold, evpi, probability in (
        (1, 0.4798107, 0.6726),
        (2, 0.3992825, 0.7602),
        (3, 0.4094634, 0.7973),
    ):
        row = cells["thresholds"].index(threshold)
        old, new, twin = cells["acceptability"][3 * row : 3 * row + 3]
        # Within two standard errors of 1,000 plain draws, which are 0.03 for the EVPI and 0.015.
        assert cells["information"][row] == pytest.approx(evpi, abs=0.06)
        assert (new, twin, old + new) == (pytest.approx(probability, abs=0.03), 0, pytest.approx(1))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES[1:])
def test_other_engines_agree_also_on_ties(engine, monkeypatch):
    """They get today's inputs and the first two probes with ties, as LibreOffice starts anew for each."""
    monkeypatch.setattr(opinions.ThoroughProber, "routine", lambda prober: iter(()))
    monkeypatch.setattr(decisions, "_PATTERNS", dict(list(decisions._PATTERNS.items())[2:4]))
    folder = format_2(
        '[dimensions]\nscenario = ["A", "B", "C"]\n[economics]\nthreshold = 2000\ndiscounting = "annual"',
        parameters="name,value,lower,upper,distribution\nlife,2.5,1,4,gamma\ndiscount_rate,0.03,,,",
        tree="node,count,outcome,weight,years,scenario\nb,1,qaly,0.5,life,B\nc,1,qaly,0.9,2,C",
        costs="node,cost,years\nb,1000,life\nc,-1234567,",
    )
    [report] = dalybook.validate(dalybook.build(folder, draws=3).path, engine=engine).workbooks
    assert (report.ok, report.probes) == (True, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("frontier_estimate_extended", "*(1+constant_slack)", "*(1-constant_slack)"),
        ("frontier_mean_dominated", ">=", ">"),
        ("frontier_estimate_rank", "<", "<="),
    ],
)
def test_a_fault_that_shows_only_in_a_tie_is_found(shared_workbook, name, right, wrong):
    with editing(shutil.copyfile(shared_workbook(STRATEGIES), "m.xlsx")) as workbook:
        cells = [named_cell(workbook, name, row) for row in range(5)]
        for cell in cells:
            assert right in cell.value
            cell.value = wrong.join(cell.value.rsplit(right, 1))
    assert errors(dalybook.validate("m.xlsx"))[0].cell in [cell.coordinate for cell in cells]


@pytest.mark.slow
def test_blank_rows_and_columns_change_no_decision(shared_workbook):
    before = recalculated(shutil.copyfile(shared_workbook(STRATEGIES), Path("m.xlsx")))
    with editing("m.xlsx") as workbook:
        for name in (
            "frontier_estimate_cost",
            "frontier_mean_cost",
            "curves_threshold",
            "draws_best",
            "costs",
        ):
            cell = named_cell(workbook, name, 1, 1)
            insert_row(workbook, cell.parent.title, cell.row)
        cell = named_cell(workbook, "frontier_estimate_pairs", 0, 1)
        insert_column(workbook, cell.parent.title, cell.column)
    after = recalculated(Path("m.xlsx"))
    shown = [key for key in before if re.match("icers|versus|decision|acceptability|information", key)]
    assert {key: after[key] for key in shown} == {key: before[key] for key in shown}


@pytest.mark.slow
def test_stored_runs_still_give_the_decision(shared_workbook, monkeypatch):
    live = recalculated(shared_workbook(STRATEGIES))
    monkeypatch.setattr(limits, "LIVE_RUN_CELLS", 100)
    stored = recalculated(dalybook.build(STRATEGIES, "m.xlsx", draws=20).path)
    assert "draws/driver" not in stored
    for key in ("icers/mean/cost", "acceptability", "information", "costs/intervals"):
        assert stored[key] == pytest.approx(live[key])


def random_model(rng):
    """Two to six strategies, with DALYs, QALYs, both or neither, and sizes from cents to trillions."""
    names = [f"s{number}" for number in range(rng.randint(2, 6))]
    outcomes = rng.choice([["yld", "yll", "lump"], ["qaly"], ["yld", "qaly"], [""]])
    tree, costs, nodes = ["all,,,,people,,,,,"], ["all,Fixed,price,,,"], ["all"]
    for number in range(rng.randint(1, 4)):
        parent = rng.choice(nodes)
        strategy = rng.choice(["", *names]) if parent == "all" else ""
        for name, share in ((f"a{number}", rng.choice(["p", "q", "0.3"])), (f"b{number}", "rest")):
            outcome = rng.choice(outcomes)
            weight, years = "w" if outcome in ("yld", "qaly") else "", "span" if outcome else ""
            delay = rng.choice(["", "1.5"]) if outcome else ""
            tree.append(
                f"{name},{parent},split{number},{share},,{outcome},{weight},{years},{delay},{strategy}"
            )
            timing = rng.choice([",", "span,", ",span", "2,0.5"])
            costs.append(
                f"{name},{rng.choice(['Care', 'Work'])},{rng.choice(['price', '-3', 'price * q'])},{timing},"
            )
            nodes.append(name)
    costs += [f"all,Care,{rng.randint(0, 3)} * price,,,{name}" for name in names]
    size = 10.0 ** rng.randint(-2, 7)
    parameters = f"""name,scenario,age,value,lower,upper,distribution
        people,,young,{10 ** rng.randint(0, 6)},,,
        people,,old,7,,,
        p,,,0.2,0.1,0.3,beta
        p,s1,,0.1,0.05,0.2,beta
        q,,young,0.5,,,
        q,,old,0.6,0.5,0.7,{rng.choice(["beta", ""])}
        w,,,0.3,0.2,0.4,{rng.choice(["normal", "uniform"])}
        span,,,3,1,6,{rng.choice(["gamma", ""])}
        price,,,{size},{size / 2},{size * 2},gamma
        {rng.choice(["discount_rate", "cost_discount_rate"])},,,0.04,0.01,0.07,{rng.choice(["beta", ""])}"""
    toml = f"""[dimensions]
        scenario = {names}
        age = ["young", "old"]
        [economics]
        threshold = {rng.choice([0, size, 50 * size])}
        discounting = "{rng.choice(["annual", "continuous"])}"
        [view]
        comparator = "{rng.choice(names)}"
    """
    return format_2(
        toml,
        parameters=parameters,
        tree="\n".join(["node,parent,split,share,count,outcome,weight,years,delay,scenario", *tree]),
        costs="\n".join(["node,category,cost,years,delay,scenario", *costs]),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_random_economic_model_builds_and_validates(seed):
    report = dalybook.build(random_model(random.Random(seed)), draws=seed % 3 * 3).report
    assert report.ok
    assert [finding.message for finding in report.findings if finding.kind != "input"] == []


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0, "0"),
        (-1.7e-12, "0"),
        (0.012345, "0.0123"),
        (2.345, "2.35"),
        (-99.94, "-99.9"),
        (1005.2, "1,005"),
        (999_999.4, "999,999"),
        (1_000_001, "1.00 million"),
        (12_345_678, "12.3 million"),
        (4.2e15, "4,200 trillion"),
        (-3e18, "beyond -999,999 trillion"),
    ],
)
def test_numbers_in_sentences(number, text):
    assert _spelling(number)[1] == text


@pytest.mark.slow
def test_a_sentence_that_would_drop_its_millions_is_found(book):
    with editing(book) as sheets:
        cell = named_cell(sheets, "spelled_burden_text")
        cell.value = re.sub(r"CHOOSE\(1\+\w+,", "CHOOSE(1,", cell.value)
    [finding] = errors(dalybook.validate(book))
    assert (finding.sheet, finding.cell) == ("Chart data", cell.coordinate)
    assert "it is '1.000' where the model gives '1.000 million'" in finding.message
