"""life_expectancy(table, age): which rows of life_tables.csv a workbook reads for each table and sex."""

from dalybase.errors import InputError, Place, find
from dalymodel.definition.expressions import Call, Expression, Name, Series, show
from dalymodel.definition.model import LifeTables, Quantity, Rule
from dalymodel.definition.steps import LifeExpectancy
from dalymodel.methods.built_in_tables import SOURCES
from dalymodel.resolve.scope import Scope, argument_name, count_arguments
from dalymodel.vocabulary.dimensions import is_named_sex
from dalymodel.vocabulary.sexes import SEXES


def _sex(text: str) -> str:
    return SEXES.get(text.casefold(), text.casefold())


def provide(scope: Scope) -> LifeTables:
    """Let expressions call life_expectancy(), and return the tables, which fill as they are named."""
    reader = _Reader(scope)
    scope.functions["life_expectancy"] = reader.life_expectancy
    return reader.tables


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        dimensions = scope.strata.dimensions
        dimension = next((name for name in dimensions if is_named_sex(name)), "")
        levels = dimensions.get(dimension, [""])
        self.tables = LifeTables(dimension, {level: _sex(level) for level in levels})
        self.rows: dict[str, dict[str, list[int]]] = {}  # by table and sex
        known_sexes = ["female", "male", "both", *(level.casefold() for level in levels if level)]
        for index, row in enumerate(scope.source.rows("life_tables")):
            find(_sex(row["sex"]), known_sexes, "sex", scope.place("life_tables", index, "sex"))
            self.rows.setdefault(row["table"], {}).setdefault(_sex(row["sex"]), []).append(index)

    def life_expectancy(self, call: Call, place: Place) -> Expression:
        """Name a quantity with a rule for each sex and, if the first argument is a choice, each level."""
        scope, choices = self.scope, self.scope.settings.choices
        count_arguments(call, 2, 2, place)
        known = dict.fromkeys([*self.rows, *SOURCES])
        first = find(argument_name(call, 0, place), [*choices, *known], "life table", place)
        age = scope.bare(scope.bind(call.arguments[1], place), place)
        rules = []
        for option in choices.get(first, [first]):
            table = self.tables.spellings[option] = find(option, known, "life table", place)
            for level in self.tables.sexes:
                keys = {first: option} if first in choices else {}
                if self.tables.sex_dimension:
                    keys[self.tables.sex_dimension] = level
                reads = age, *self._series_for(table, level, place)
                rules.append(Rule(keys, LifeExpectancy(reads, first), place))
        name = f"life_expectancy({first}, {show(age)})"
        scope.quantities.setdefault(name, Quantity(name, rules, "step", "years"))
        return Name(name)

    def _series_for(self, table: str, level: str, place: Place) -> list[Series]:
        """Return the rows for a level of sex: its own, those for both, or those of female and of male."""
        sex, present = _sex(level), self.rows[table]
        for fitting in (sex, "both"):
            if fitting in present:
                return [self._series(table, fitting)]
        if sex == "both" and "female" in present and "male" in present:
            return [self._series(table, "female"), self._series(table, "male")]
        raise InputError(
            place,
            f"the life table '{table}' has no rows for the sex '{level or 'both'}'. Add them, or use "
            "the levels female and male.",
        )

    def _series(self, table: str, sex: str) -> Series:
        scope, rows = self.scope, self.rows[table][sex]
        if len(rows) < 2:
            cause = f"'{table}' has one age for the sex '{sex}'. A life table needs two or more."
            raise InputError(scope.place("life_tables", rows[0]), cause)
        ages = tuple(scope.needed_number("life_tables", row, "exact_age") for row in rows)
        years = tuple(scope.needed_number("life_tables", row, "life_expectancy") for row in rows)
        name = f"{table}, {sex}"
        series = scope.series.setdefault(name, Series(name, "life", ages, years))
        self.tables.series.setdefault(table, {})[sex] = series
        return series
