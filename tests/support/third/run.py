"""One run of a model: every stratum's results, and their sums by scenario and other dimensions."""

from collections import defaultdict
from dataclasses import dataclass

from third import cohort, economics, rates, tree
from third.folder import combinations
from third.parameters import read_values
from third.stratum import Stratum


@dataclass
class Result:
    stratum: Stratum
    people: dict
    dalys: dict
    qalys: dict
    costs: dict
    symptoms: dict
    followed: cohort.Cohort


class Run:
    def __init__(self, folder, drawn=None):
        """`drawn` has the values of one draw, by the names of their rows. The base case has none."""
        self.folder, self.values, self.results = folder, read_values(folder), []
        for levels in combinations(folder.dimensions):
            stratum = Stratum(folder, self.values, drawn or {}, levels)
            people = tree.people(stratum)
            followed = cohort.follow(stratum, people)
            result = Result(
                stratum,
                people,
                dalys=tree.dalys(stratum, people, followed),
                qalys={"QALY": tree.qalys(stratum, people) + followed.qalys},
                costs=economics.costs(stratum, people, followed),
                symptoms=tree.dalys_by_symptom(stratum, people),
                followed=followed,
            )
            self.results.append(result)

    def sums(self, measure, *dimensions):
        """Return a field of `Result` by scenario, the dimensions' levels, and node, line or category."""
        sums = defaultdict(float)
        for levels, results in self._grouped(dimensions).items():
            for result in results:
                for name, number in getattr(result, measure).items():
                    sums[*levels, name] += number
        return dict(sums)

    def rates(self, *dimensions):
        return {
            (*levels, name, line): rates.rate(settings, line, results)
            for levels, results in self._grouped(dimensions).items()
            for name, settings in self.folder.settings["rates"].items()
            for line in results[0].dalys
        }

    def trace(self, *dimensions):
        """Return the people by scenario, the dimensions' levels, cycle and state, while any cycle counts."""
        last_cycle, people = max(result.followed.last_cycle for result in self.results), defaultdict(float)
        for levels, results in self._grouped(dimensions).items():
            for result in results:
                for (cycle, state), number in result.followed.trace.items():
                    if cycle <= last_cycle:
                        people[*levels, cycle, state] += number
        return dict(people)

    def versus(self):
        return economics.versus(self.folder, self.sums("costs"), self.sums("dalys"), self.sums("qalys"))

    def _grouped(self, dimensions):
        groups = defaultdict(list)
        for result in self.results:
            groups[tuple(result.stratum.levels[name] for name in ("scenario", *dimensions))].append(result)
        return groups
