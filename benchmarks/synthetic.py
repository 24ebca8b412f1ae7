"""Models of any size, for timing."""

import re
import shutil
from pathlib import Path

import dalybook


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
    settings = [
        'format = 1\ntitle = "Synthetic"',
        f"[dimensions]\nlocation = {places}\nage = {ages}\nsex = {['F', 'M']}",
        f"[uncertainty]\ndraws = {draws}\n",
    ]
    (folder / "model.toml").write_text("\n".join(settings))
    for name, rows in (("cases", ["location,age,F,M", *counts]), ("parameters", parameters), ("tree", tree)):
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return folder


def uncertain_strata(locations, draws):
    """The same with 30 nodes, in which the cases of each stratum have bounds of their own."""
    folder = synthetic(locations, 30, draws).rename(f"uncertain-{locations}-{draws}")
    parameters = [
        "name,age,value,lower,upper,distribution,location,sex",
        *(f"{row},," for row in (folder / "parameters.csv").read_text().splitlines()[2:]),
    ]
    for row in (folder / "cases.csv").read_text().splitlines()[1:]:
        place, age, *counts = row.split(",")
        for sex, cases in zip("FM", map(int, counts), strict=True):
            parameters.append(f"cases,{age},{cases},{cases - 200},{cases + 250},gamma,{place},{sex}")
    (folder / "cases.csv").unlink()
    (folder / "parameters.csv").write_text("\n".join(parameters) + "\n")
    return folder


def strategies(count, draws):
    """The template `vaccination` with as many strategies as asked, which differ in their coverage."""
    folder = Path(f"strategies-{count}-{draws}")
    shutil.rmtree(folder, ignore_errors=True)
    dalybook.init("vaccination", folder)
    names = ["No vaccination", *(f"Plan {number}" for number in range(1, count))]
    settings = (folder / "model.toml").read_text()
    settings = settings.replace("format = 3", "format = 2")  # which release 1.1 can build too
    settings = re.sub(r"scenario = \[.*\]", f"scenario = {names}", settings)
    settings = re.sub(r'(scenario|diagram) = ".*"', r'\1 = "Plan 1"', settings)
    (folder / "model.toml").write_text(settings.replace("draws = 1000", f"draws = {draws}"))
    tree = (folder / "tree.csv").read_text()
    (folder / "tree.csv").write_text(tree.replace("Ages 65+ and home visits", "Plan 1"))
    rows = (folder / "parameters.csv").read_text().splitlines()
    rows = [row for row in rows if not row.startswith("coverage,Ages")]
    for number, name in enumerate(names[1:], 1):
        for age in ("80+", "65-79", "50-64")[: 1 + number % 3]:
            rows.append(f"coverage,{name},{age},{0.2 + 0.6 * number / count:.4f},,,,share,assumed,,,")
    (folder / "parameters.csv").write_text("\n".join(rows) + "\n")
    return folder


def counted_deaths(causes, draws):
    """Causes x 20 ages x 2 sexes x 5 regions, with counting error on the deaths in every stratum."""
    folder = Path(f"deaths-{causes}-{draws}")
    folder.mkdir(exist_ok=True)
    groups, regions = [f"C{i}" for i in range(causes)], [f"R{i}" for i in range(5)]
    ages = [f"{5 * i}-{5 * i + 4}" for i in range(20)]
    deaths = [
        f"{group},{region},{age},{(7 * i + 3 * j + k * k) % 400},{(5 * i + j + 11 * k) % 300}"
        for i, group in enumerate(groups)
        for j, region in enumerate(regions)
        for k, age in enumerate(ages)
    ]
    parameters = [
        "name,age,value,lower,upper,distribution",
        "deaths,,table(deaths),,,poisson",
        "coverage,,0.95,0.9,0.98,beta",
        *(f"life,{age},{85 - 4 * i},,," for i, age in enumerate(ages)),
    ]
    tree = ["node,count,outcome,years", "died,deaths / coverage,yll,life"]
    settings = [
        'format = 2\ntitle = "Counted deaths"',
        f"[dimensions]\ndisease = {groups}\nregion = {regions}\nage = {ages}\nsex = {['F', 'M']}",
        f"[uncertainty]\ndraws = {draws}\n",
    ]
    (folder / "model.toml").write_text("\n".join(settings))
    for name, rows in (
        ("deaths", ["disease,region,age,F,M", *deaths]),
        ("parameters", parameters),
        ("tree", tree),
    ):
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return folder
