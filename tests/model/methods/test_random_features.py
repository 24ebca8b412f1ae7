"""Random models with the optional tables and with awkward distributions. A valid one must build."""

import itertools
import random
import tempfile
from pathlib import Path

import pytest

import dalybook
from dalycheck.reference.burden.valuation import age_weighted_years
from helpers import slow_except, write_model

AGES = ["young", "old"]


def spread(rng, value, high=None):
    """Bounds from very narrow to very wide, with a distribution that can have them."""
    kind = rng.choice(["beta" if high else "gamma"] * 3 + ["lognormal", "normal", "uniform", "pert", ""])
    room = min(value, high - value) if high else value
    below, above = (
        room * 10 ** rng.uniform(-1.3 if value < 0.01 else -2.3, -0.05 if kind != "normal" else -0.5)
        for _ in range(2)
    )
    return f"{value:.6g},{value - below:.6g},{value + above:.6g},{kind}"


def parameters(rng):
    rows = {"cases": spread(rng, 10 ** rng.uniform(0, 7)), "odds": spread(rng, rng.uniform(0.3, 2))}
    rows |= {name: spread(rng, 10 ** rng.uniform(-4, -0.1), 1) for name in ("p", "q", "w1", "w2", "w3")}
    rows |= {"ill": spread(rng, rng.uniform(1, 60)), "decay": spread(rng, 10 ** rng.uniform(-3, -1.5))}
    lines = [f"{name},,{row},," for name, row in rows.items()]
    lines += [f"onset,{age},{rng.choice([0, 0.5, 17, 42.5, 80, 97, 112])},,,,," for age in AGES]
    lines += [f"discount_rate,,{rng.choice([0, 0, 0.03])},,,,,", f"age_weighting,,{rng.choice([0, 1])},,,,,"]
    first, second = (rng.randint(1, 490) / 1000 for _ in range(2))
    size = rng.choice([60, 500, 20_000])
    for index, share in enumerate([first, second, round(1 - first - second, 3)]):
        lines.append(f"s{index},,{share},,,dirichlet,care,{size}")
    drawn = [name for name, row in rows.items() if not row.endswith(",")]
    return "\n".join(
        ["name,age,value,lower,upper,distribution,dirichlet_group,dirichlet_size", *lines]
    ), drawn


def random_model(rng, folder):
    table, drawn = parameters(rng)
    together, rank = rng.sample(drawn, rng.randint(0, min(5, len(drawn)))), rng.choice([-0.2, 0.3, 0.7, 0.98])
    pairs = [f"{first},{second},{rank}" for first, second in itertools.combinations(together, 2)]
    curve = rng.choice(
        [
            f"exponential,days,,-decay,,{rng.choice([0, 14])},,730,",
            "exponential,days,-1,-decay,,7,21,,0.001",
            f"power,days,,-{rng.choice([0.5, 1, 1.7])},,14,28,730,",
            "logit,days,0.5,-decay,,84,,,0.001",
            *(f"{form},weeks,,,seen,2,,104," for form in ("exponential", "power", "logit")),
        ]
    )
    symptoms = [
        f"set,{w},{rng.uniform(0.01, 0.3):.3f},odds,{w},{rng.choice(['0.5', 'days(ill)'])}"
        for w in ("w1", "w2", "w3")
    ]
    method, life = rng.choice(["pairwise", "exact"]), rng.choice(["WHO", "GBD 2019"])
    tree = f"""node,parent,split,share,count,outcome,weight,years,onset_age,delay,line
        ill,,,,cases,,,,,,
        mild,ill,care,s0,,yld,w1,days(ill),onset,,Acute
        moderate,ill,care,s1,,yld,w2,days(ill),onset,,Acute
        severe,ill,care,{rng.choice(["s2", "rest"])},,yld,w3,days(ill),onset,,Acute
        died,severe,,p,,yll,,"life_expectancy(""{life}"", onset)",onset,,Deaths
        long,ill,,q,,yld,w1,duration(recovery),onset,{rng.choice(["", "days(ill)", "0.25"])},Long
        lasting,mild,,1,,yld,{method}_weight(set),duration(set),onset,,Symptoms"""
    scenarios = rng.choice(["", 'scenario = ["A", "B"]'])
    return write_model(
        folder,
        f'[dimensions]\nage = {AGES}\n{scenarios}\n[rates]\n"per case" = {{ of = "ill" }}',
        parameters=table,
        tree=tree,
        correlations="\n".join(["first,second,correlation", *pairs]),
        curves=f"curve,form,time_unit,intercept,slope,points,start,flat_until,end,floor\nrecovery,{curve}",
        points="points,time,share\nseen,2,0.8\nseen,12,0.3\nseen,52,0.04",
        symptoms="\n".join(["set,symptom,prevalence,odds_ratio,weight,years", *symptoms]),
    )


def check(seed):
    with tempfile.TemporaryDirectory() as folder:
        model = random_model(random.Random(seed), Path(folder, "model"))
        report = dalybook.build(model, Path(folder, "book.xlsx"), draws=20).report
        assert report.checked == report.formulas and report.probes >= 6


# Between them, these have each form of curve, distribution, strength of correlation and way to value time.
@pytest.mark.parametrize("seed", slow_except([1, 3, 5, 6, 8, 9], 1))
def test_a_valid_model_raises_no_alarm(seed):
    check(seed)


@pytest.mark.parametrize(
    ("row", "stands_in"),
    [
        ("0.05,0.03,0.07", False),
        ("0.00002,0.000015,0.000026", True),
        ("0.5,0.4995,0.5005", True),
        ("0.9955,0.995,0.996", True),
    ],
)
@pytest.mark.slow
def test_a_rare_or_well_known_share_builds_and_the_report_says_how(tmp_path, row, stands_in):
    parameters = f"name,value,lower,upper,distribution\np,{row},beta\nw,0.2,0.1,0.3,beta"
    model = write_model(
        tmp_path / "m", parameters=parameters, tree="node,count,outcome,weight,years\na,1e6*p,yld,w,1"
    )
    [engine] = dalybook.build(model, draws=50).report.engines
    assert engine.endswith("with SciPy's BETA.INV") == stands_in


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_betas_that_formualizer_gets_only_nearly_right(tmp_path, seed):
    rng, rows = random.Random(seed), ["name,value,sd,distribution"]
    for name in "pqw":
        mean, size = 10 ** rng.uniform(-4.5, -1), rng.uniform(5e4, 1.9e5)
        rows.append(f"{name},{mean:.6g},{(mean * (1 - mean) / size) ** 0.5:.4g},beta")
    tree = "node,parent,share,count,outcome,weight,years\na,,,1e6,,,\nb,a,p,,yll,,30\nc,a,q,,yld,w,2"
    path = dalybook.build(write_model(tmp_path / "m", parameters="\n".join(rows), tree=tree), draws=5).path
    assert dalybook.validate(path).ok


def test_age_weighting_keeps_its_digits_just_below_a_duration_of_0():
    # From birth it is C L^2 / 2 x (1 - 2 beta L / 3), to the second order.
    years = -1e-5
    expected = 0.1658 * years**2 / 2 * (1 - 2 * 0.04 * years / 3)
    assert age_weighted_years(years, 0.0, 0.0) == pytest.approx(expected, rel=1e-12, abs=0)
