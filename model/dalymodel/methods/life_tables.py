"""life_expectancy(table, age): which rows of life_tables.csv a workbook reads for each table and sex."""

from dalybase.errors import InputError, Note, Place, find
from dalymodel.definition.expressions import Call, Expression, Name, Number, Series, show
from dalymodel.definition.model import LifeTables, Quantity, Rule
from dalymodel.definition.steps import LifeExpectancy
from dalymodel.definition.tables import is_number
from dalymodel.methods.built_in_tables import SOURCES
from dalymodel.resolve.scope import Scope, argument_name, count_arguments
from dalymodel.vocabulary.dimensions import is_named_sex, sex_among
from dalymodel.vocabulary.sexes import BOTH, FEMALE, MALE, SEXES, is_everyone, is_neither_sex, sexes_of


def provide(scope: Scope) -> LifeTables:
    """Let expressions call life_expectancy(), and return the tables, which fill as they are named."""
    reader = _Reader(scope)
    scope.functions["life_expectancy"] = reader.life_expectancy
    return reader.tables


def _sex_dimension(scope: Scope) -> str:
    """Return the dimension named sex or gender, or else another of sexes if a life table tells them apart."""
    dimensions = scope.strata.dimensions
    named = next((name for name in dimensions if is_named_sex(name)), "")
    is_by_sex = any(SEXES.get(row["sex"].casefold()) != BOTH for row in scope.source.rows("life_tables"))
    return named or (sex_among(dimensions) if is_by_sex and not scope.source.as_released else "")


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        dimension = _sex_dimension(scope)
        levels = scope.strata.dimensions.get(dimension, [""])
        self.meanings = dict(zip(map(str.casefold, levels), sexes_of(levels), strict=True))
        self.understood = {} if scope.source.as_released else self.meanings
        self.tables = LifeTables(dimension, {level: self._sex(level) for level in levels})
        self.rows: dict[str, dict[str, list[int]]] = {}  # by table and sex
        known_sexes = ["female", "male", "both", *(level.casefold() for level in levels if level)]
        for index, row in enumerate(scope.source.rows("life_tables")):
            sex = self._sex(row["sex"])
            find(sex, known_sexes, "sex", scope.place("life_tables", index, "sex"))
            self.rows.setdefault(row["table"], {}).setdefault(sex, []).append(index)

    def _sex(self, label: str) -> str:
        """Return what a label's rows go by. Most levels keep theirs apart: Girls and Women may differ."""
        label = label.casefold()
        usual = SEXES.get(label, label)
        return usual if self.understood.get(label) in (None, usual) else label

    def life_expectancy(self, call: Call, place: Place) -> Expression:
        """Name a quantity with a rule for each sex and, if the first argument is a choice, each level."""
        scope, choices = self.scope, self.scope.settings.choices
        count_arguments(call, 2, 2, place)
        known = dict.fromkeys([*self.rows, *SOURCES])
        first = find(argument_name(call, 0, place), [*choices, *known], "life table", place)
        age = scope.bind(call.arguments[1], place)
        age = scope.bare(scope.where_reached(age, self._first_age(choices.get(first, [first]))), place)
        rules = []
        for option in choices.get(first, [first]):
            table = self.tables.spellings[option] = find(option, known, "life table", place)
            if not self.tables.sex_dimension:
                self._doubt_choice_of_sex(table, first, place)
            for level in self.tables.sexes:
                keys = {first: option} if first in choices else {}
                if self.tables.sex_dimension:
                    keys[self.tables.sex_dimension] = level
                reads = age, *self._series_for(table, level, place)
                rules.append(Rule(keys, LifeExpectancy(reads, first), place))
        name = f"life_expectancy({first}, {show(age)})"
        scope.quantities.setdefault(name, Quantity(name, rules, "step", "years"))
        return Name(name)

    def _first_age(self, tables: list[str]) -> Number:
        """Return the lowest age that all of these life tables have."""
        rows, wanted = self.scope.source.rows("life_tables"), set(map(str.casefold, tables))
        sets = (
            indexes for name in self.rows if name.casefold() in wanted for indexes in self.rows[name].values()
        )
        ages = (rows[indexes[0]]["exact_age"] for indexes in sets)
        return Number(max(map(float, filter(is_number, ages)), default=0.0))

    def _series_for(self, table: str, level: str, place: Place) -> list[Series]:
        """Return the rows for a level: its own, its sex's, those for both, or those of female and of male."""
        dimension, present = self.tables.sex_dimension, self.rows[table]
        for sex in (self._sex(level), self.understood.get(level.casefold())):
            if sex and sex != BOTH and sex in present:
                return [self._series(table, sex)]
        # Under sex or gender, a level such as 1 is surely one of the two, and their mean would be wrong.
        takes_mean = is_everyone(level) or is_neither_sex(level) or not is_named_sex(dimension)
        if BOTH in present:
            sexes, used = [BOTH], "the rows for both sexes"
        elif takes_mean and FEMALE in present and MALE in present:
            sexes, used = [FEMALE, MALE], "the mean of female and male"
        else:
            raise InputError(
                place,
                f"the life table '{table}' has no rows for the sex '{level or 'both'}'. Add them, or use "
                "the levels female and male.",
            )
        if level and not is_everyone(level) and set(present) != {BOTH}:
            text = (
                f"the life table '{table}' differs by sex, but has no rows for '{level}', which takes "
                f"{used}. If that level is one sex, name it Female or Male, and give the table rows for it."
            )
            if self.meanings[level.casefold()] in present:
                text = f"an earlier dalybook gave '{level}' {used} of '{table}'. Run `dalybook update`."
            self._doubt(Note(place, text, f"both sexes: {table}, {level}"))
        return [self._series(table, sex) for sex in sexes]

    def _doubt_choice_of_sex(self, table: str, argument: str, place: Place) -> None:
        choice = sex_among(self.scope.settings.choices)
        if choice and choice != argument and set(self.rows[table]) != {BOTH}:
            text = (
                f"the life table '{table}' differs by sex, but is read for both sexes whatever is picked for "
                f"{choice}. To have each sex read its own rows, move {choice} to [dimensions]."
            )
            self._doubt(Note(place, text, f"both sexes: {table}, {choice}"))

    def _doubt(self, note: Note) -> None:
        """Add a warning once, however many expressions read the table."""
        if all(other.key != note.key for other in self.scope.notes):
            self.scope.notes.append(note)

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
