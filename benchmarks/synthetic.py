"""A model of any size, for timing."""

from pathlib import Path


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
