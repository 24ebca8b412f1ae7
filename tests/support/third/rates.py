"""Crude and directly standardised rates."""

from collections import defaultdict

from third.ages import band

# Of 100,000 people, in bands of five years from birth, as their publishers give them
STANDARDS = {
    "European 2013": "5000 5500 5500 5500 6000 6000 6500 7000 7000 7000 7000 6500 6000 5500 5000 4000 2500 "
    "1500 800 200",
    "European 1976": "8000 7000 7000 7000 7000 7000 7000 7000 7000 7000 7000 6000 5000 4000 3000 2000 1000 "
    "1000",
    "Segi 1960": "12000 10000 9000 9000 8000 8000 6000 6000 6000 6000 5000 4000 4000 3000 2000 1000 500 500",
}


def rate(settings, line, results):
    """Return a line's rate over some strata. A crude rate is a standardised one with a single band."""
    standard = settings.get("standard")
    dimensions = _standardised_over(standard, results[0].stratum)
    sizes, dalys, people = {}, defaultdict(float), defaultdict(float)
    for result in results:
        group = tuple(result.stratum.levels[dimension] for dimension in dimensions)
        sizes[group] = _size(standard, result.stratum)
        dalys[group] += result.dalys[line]
        people[group] += result.people[settings["of"]]
    expected = sum(size * dalys[group] / people[group] for group, size in sizes.items())
    return settings.get("per", 1) * expected / sum(sizes.values())


def _standardised_over(standard, stratum):
    if standard is None:
        return []
    if standard in STANDARDS:
        return ["age"]
    return sorted({key for value in stratum.values[standard] for key in value.keys})


def _size(standard, stratum):
    if standard is None:
        return 1
    if standard not in STANDARDS:
        return stratum.parameter(standard)
    start, end = band(stratum.levels["age"])
    return sum(int(size) for i, size in enumerate(STANDARDS[standard].split()) if start <= 5 * i < end)
