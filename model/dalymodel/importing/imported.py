"""The result of an import, and the few figures by which a user can check it."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from dalybase.errors import Note
from dalymodel.definition.tables import Row, Table
from dalymodel.importing.recipe import MORTALITY
from dalymodel.importing.tables.death_rates import life_expectancy
from dalymodel.importing.tables.measures import scale_for
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.tables.totals import stated_total
from dalymodel.importing.unread import Pick

_MOST_LEVELS = 20  # in one line
_LONGEST_TITLE = 300
_AGES_TO_CHECK = (0, 40, 65, 85)


@dataclass
class Imported:
    table: Table  # a data table with the recipe's name, or rows for its home. It has the account
    rows: Rows  # that it was made from. They have its notes
    picks: list[Pick]

    @property
    def gist(self) -> str:
        """One figure that shows what the table is."""
        if self.rows.recipe.kind == MORTALITY:
            return f"a life expectancy {self._life_expectancies()[0]}"
        if not self.table.is_data:
            first = self.table.rows[0]
            sex = f" ({first['sex']})" if first["sex"] else ""
            return f"{_figure(float(first['life_expectancy']))} years at the age of {first['exact_age']}{sex}"
        if self.rows.are_rates:
            return f"values of {_range(self.table.rows)}"
        return f"{_figure(self.table.accounts[0].kept)} in all"

    def doubts_about_scale(self) -> Iterator[Note]:
        """Warn if the file states a unit, such as thousands, and the recipe has no scale."""
        stated, recipe = self.rows.unit, self.rows.recipe
        if stated and "scale" not in recipe.keys:
            cause = f"the file says '{stated.words}', but nothing scales its values."
            text = f"{cause} If that is their unit, {recipe.add(scale_for(stated))}"
            yield Note(self.table.place(), text, f"import scale: {recipe.name}")

    def check_lines(self) -> str:
        """Return the table in a few lines, to compare with the publisher's page."""
        lines = self._by_dimension() if self.table.is_data else self._by_age()
        if title := " ".join(dict.fromkeys(self.rows.download.title)):  # it may state a unit in unknown words
            lines = {"Title": textwrap.shorten(title, _LONGEST_TITLE, placeholder=" ...")} | lines
        width = max(map(len, lines))
        return "\n".join(f"  {name:{width}}  {figures}" for name, figures in lines.items())

    def _by_dimension(self) -> dict[str, str]:
        lines = {"All": self._beside_the_files(self.table.rows, stated_total(self.rows))}
        for key in sorted(self.rows.dimensions, key=lambda key: bool(key.bands)):
            figures = [
                f"{level}: {self._beside_the_files(rows, stated_total(self.rows, key, position))}"
                for position, level in enumerate(key.levels)
                if (rows := [row for row in self.table.rows if row[key.dimension] == level])
            ]
            more = ["..."] if len(figures) > _MOST_LEVELS else []
            lines[f"By {key.dimension}"] = "; ".join(figures[:_MOST_LEVELS] + more)
        for dimension in self.rows.recipe.without:
            lines[f"By {dimension}"] = "not in the table, so each has these same figures"
        return lines

    def _beside_the_files(self, rows: list[Row], stated: float | None) -> str:
        if self.rows.are_rates:
            return _range(rows)
        total = _figure(math.fsum(float(row["value"]) for row in rows))
        return total if stated is None else f"{total} (file: {_figure(stated * self.rows.recipe.scale)})"

    def _by_age(self) -> dict[str, str]:
        lines = {sex or "Everyone": _at_some_ages(values) for sex, values in self._by_sex().items()}
        if self.rows.recipe.kind != MORTALITY:
            return lines
        rates = {sex: f"yearly death rate {figures}" for sex, figures in lines.items()}
        return rates | {"These give": f"a life expectancy {', and '.join(self._life_expectancies())}"}

    def _by_sex(self) -> dict[str, dict[float, float]]:
        """Return what was read from a life table, by sex and then by age."""
        home = self.rows.recipe.home
        assert home
        by_sex: dict[str, dict[float, float]] = {}
        for row in self.table.rows:
            sex = "".join(self.table.keys_of(row).values()) or row["sex"]
            by_sex.setdefault(sex, {})[float(row[home.age])] = float(row[home.value])
        return by_sex

    def _life_expectancies(self) -> list[str]:
        return [
            f"of {life_expectancy(rates):,.1f} years at the age of {min(rates):g}"
            + (f" ({sex})" if sex else "")
            for sex, rates in self._by_sex().items()
        ]


def _at_some_ages(values: dict[float, float]) -> str:
    nearest = {min((abs(age - wanted), age) for age in values)[1] for wanted in _AGES_TO_CHECK}
    return "; ".join(f"at {age:g}: {_figure(values[age])}" for age in sorted(nearest | {max(values)}))


def _range(rows: list[Row]) -> str:
    values = [float(row["value"]) for row in rows]
    return " to ".join(dict.fromkeys(map(_figure, (min(values), max(values)))))


def _figure(number: float) -> str:
    return f"{number:z,.0f}" if abs(number) >= 10_000 else f"{number:z,.5g}"
