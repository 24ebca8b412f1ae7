"""The standard populations that come with dalybook. docs/methods.md says where each was read."""

from typing import NamedTuple

BAND_YEARS = 5


class StandardPopulation(NamedTuple):
    source: str
    per_million: tuple[int, ...]  # in bands of five years from birth. The last band is open

    @property
    def ages(self) -> range:
        """The age at which each band starts."""
        return range(0, BAND_YEARS * len(self.per_million), BAND_YEARS)


# Ten bands to a line: 0-49, then from 50.
# fmt: off
STANDARD_POPULATIONS = {
    "WHO World 2000-2025": StandardPopulation(
        "Ahmad et al. 2001, World Health Organization, as rescaled by NCI SEER",
        (88569, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379,
         53681, 45484, 37187, 29590, 22092, 15195, 9097, 4398, 1500, 400, 50),
    ),
    "European 2013": StandardPopulation(
        "Eurostat, 2013 revision of the European standard population",
        (50000, 55000, 55000, 55000, 60000, 60000, 65000, 70000, 70000, 70000,
         70000, 65000, 60000, 55000, 50000, 40000, 25000, 15000, 8000, 2000),
    ),
    "European 1976": StandardPopulation(
        "The European standard population of 1976",
        (80000, 70000, 70000, 70000, 70000, 70000, 70000, 70000, 70000, 70000,
         70000, 60000, 50000, 40000, 30000, 20000, 10000, 10000),
    ),
    "Segi 1960": StandardPopulation(
        "Segi's world standard population of 1960",
        (120000, 100000, 90000, 90000, 80000, 80000, 60000, 60000, 60000, 60000,
         50000, 40000, 40000, 30000, 20000, 10000, 5000, 5000),
    ),
    "US 2000": StandardPopulation(
        "The United States standard million of 2000, from NCI SEER",
        (69135, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118,
         62716, 48454, 38793, 34264, 31773, 26999, 17842, 15508),
    ),
}
# fmt: on
