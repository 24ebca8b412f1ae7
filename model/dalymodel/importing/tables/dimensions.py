"""The column that holds each of the model's dimensions. A table lacks one only if its recipe says so."""

import re

from dalybase.errors import find, listing
from dalymodel.importing.ages import look_like_ages, read_bands
from dalymodel.importing.downloads.across import AGE, SEX
from dalymodel.importing.downloads.download import Download
from dalymodel.importing.downloads.headings import HEADINGS
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.questions import Answer, Blank, Question, evident
from dalymodel.importing.recipe import Recipe
from dalymodel.importing.tables.key_columns import is_age_dimension, is_sex_dimension
from dalymodel.importing.tables.measures import of_life_table
from dalymodel.importing.tables.rows import Rows
from dalymodel.importing.tables.selection import rows_to_keep
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.headers import (
    names_age,
    names_code,
    names_sex,
    names_time,
    says_count,
    says_rate,
    unit_of_ages,
)
from dalymodel.vocabulary.periods import is_period
from dalymodel.vocabulary.sexes import FEMALE, MALE, is_both_sexes, sex_in, sexes_of, without_sex
from dalymodel.vocabulary.totals import is_total, is_unknown
from dalymodel.vocabulary.words import words_of

_MOST_LABELS = 500  # of a column that could be a key
_MOST_AGE_GROUPS = 30  # if they have names or codes, and no ages
_OLD = 60
_YES_OR_NO = {"yes", "no", "y", "n", "true", "false"}
_UNDERSTOOD = 0.7  # the share of a column's labels that shows what it holds


def dimension_columns(download: Download, recipe: Recipe, levels: Levels) -> dict[str, str]:
    """Return the column of each dimension that the file has: named in `columns`, or by the same name."""
    named = {
        find(name, levels, "dimension", recipe.error("columns", "").place): download.find(
            column, recipe, "columns"
        )
        for name, column in recipe.columns.items()
    }
    summed = {download.find(name, recipe, "sum_over") for name in recipe.sum_over}
    if both := summed & set(named.values()):
        raise recipe.error("sum_over", f"{both.pop()} is a key under columns as well. Remove one of the two.")
    left_out = dimensions_left_out(recipe, levels)
    if both := left_out & set(named):
        raise recipe.error("without", f"{both.pop()} has a column under columns. Remove one of the two.")
    columns = {}
    for dimension, names in levels.items():
        column = named.get(dimension) or download.matching(dimension)
        if column is None and is_age_dimension(dimension, names):
            column = download.matching(AGE)
        if column is None and is_sex_dimension(dimension, names):
            column = download.matching(SEX)
        is_free = dimension in named or column not in named.values()
        if column and is_free and column not in summed and dimension not in left_out:
            columns[dimension] = column
    return columns


def dimensions_left_out(recipe: Recipe, levels: Levels) -> set[str]:
    return {find(name, levels, "dimension", recipe.error("without", "").place) for name in recipe.without}


def missing_dimension(
    download: Download, recipe: Recipe, dimension: str, names: list[str], taken: list[str]
) -> Question:
    """Return the question of which column holds a dimension. `taken` has those that hold others."""
    place, subject = download.place(), f"the dimension {dimension}"
    cause = f"the model is by {dimension} ({listing(names, 6)}), but no column is known to hold that."
    if not names:
        cause = "a life table needs a column of ages, and none is known to hold them."
    kind = AGE if is_age_dimension(dimension, names) else SEX if is_sex_dimension(dimension, names) else ""
    if download.whole_value and download.whole_value.labels.keys() & {dimension, kind}:
        cause = f"the value '{next(iter(recipe.value))}' has only one {dimension}, but the model has more."
        whole = Answer({"value": download.whole_value.name}, "Use it in place of that value.")
        return Question(place, cause, [whole], subject)

    spoken_for = {download.matching(name) for name in [*recipe.sum_over, *recipe.value.values()]}
    kept = download.only(rows_to_keep(download, recipe))
    free = {
        column: labels
        for column in download.having(Role.LABELS, Role.CODES)
        if column not in {*taken, *spoken_for} and len(labels := kept.labels(column)[1]) < _MOST_LABELS
    }
    if column := _best_column(download, free, dimension, names):
        return evident(place, cause, {"columns": {dimension: column}})
    added = filter(None, map(download.matching, recipe.sum_over))
    summed = {column: kept.labels(column)[1] for column in added}
    if column := _best_column(download, summed, dimension, names):
        cause = f"the model is by {dimension}, which is in {column}. Take that column out of sum_over."
        return Question(place, cause, [_go_without(recipe, dimension)] if names else [], subject)
    answers = [
        Answer({"columns": {dimension: column}}, f"Its labels are {listing(labels, 5)}.")
        for column, labels in free.items()
        if _could_hold(column, labels, dimension, names)
    ]
    headers = [Answer({"header": rows}, "If the headers are there.") for rows in download.other_headers]
    answers = headers + answers
    if kind == SEX:
        answers = _pairs_of_sexes(free, dimension) + answers + _sexes_apart(download, recipe)
        if sex := _only_sex(download, recipe):
            cause = f"this table seems to be of {sex}s only, but the model has both sexes."
            return Question(place, cause, [*answers, _other_file(recipe, sex)], subject)
    if not answers:
        cause += f" If one does, name it with columns.{dimension}."
    if names:
        answers.append(_go_without(recipe, dimension))
    if kind == SEX and len(recipe.file) == 1 and not recipe.sheet:
        blanks = _for_each_sex("file", [], recipe.first_file, recipe.first_file)
        answers.append(
            Answer({}, "If each sex has a file, of which this is one.", blanks, is_last_resort=True)
        )
    return Question(place, cause, answers, subject)


def doubt_missing_dimension(rows: Rows, dimension: str) -> None:
    """Ask before a table goes without a dimension, as when only the rows of both sexes are kept."""
    cause = f"the model is by {dimension}, but the table is not, so each value stands for every {dimension}."
    question = Question(rows.download.place(), cause, [_go_without(rows.recipe, dimension)])
    advice = f"Import it by {dimension}. If it is right as it is, {rows.recipe.add({'without': [dimension]})}"
    rows.ask(question, f"import without {dimension}", advice)


def _go_without(recipe: Recipe, dimension: str) -> Answer:
    words = f"Only if the file is not by {dimension}: each number then stands for every {dimension}."
    if not recipe.home:
        words += " A count is not shared out."
    return Answer({"without": [dimension]}, words, is_last_resort=True)


def _parts_among(labels: list[str]) -> list[str]:
    return [label for label in labels if not is_total(label) and not is_unknown(label)]


def _best_column(download: Download, free: dict[str, list[str]], dimension: str, names: list[str]) -> str:
    """Return the column that plainly holds a dimension, by its labels or its header, or else empty text."""
    scores = {}
    for column, labels in free.items():
        is_named = (
            words_of(dimension) in words_of(column).split()
            or (is_age_dimension(dimension, names) and names_age(column))
            or (is_sex_dimension(dimension, names) and names_sex(column))
        )
        parts = _parts_among(labels)
        if column not in HEADINGS:
            parts = [label for label in parts if label not in download.headings]
        is_understood = _are_understood(parts, dimension, names, is_named)
        if is_named and (len(parts) > 1 or is_understood):
            is_plain = True
        else:
            is_plain = is_understood and len(parts) > 1 and _need_no_header(column, parts, dimension, names)
        if is_plain:
            # Words are safer than codes: CDC's code for `< 1 year` is 1.
            in_words = download.roles[column] is Role.LABELS and not names_code(column)
            scores[column] = (is_understood, in_words, is_named, len(labels), len("".join(labels)))
    return max(scores, key=lambda column: scores[column], default="")


def _need_no_header(column: str, labels: list[str], dimension: str, names: list[str]) -> bool:
    """Return whether labels that fit a dimension can be nothing else, as those of BMI or `Yes` can."""
    if not is_age_dimension(dimension, names):
        return not {words_of(label) for label in labels} <= _YES_OR_NO
    bands = read_bands(labels).values()
    is_a_life = len(bands) > 4 and min(bands).start == 0 and max(bands).start >= _OLD
    says_years = 2 * sum(unit_of_ages(label) == "years" or names_age(label) for label in labels) > len(labels)
    has_no_header = re.fullmatch("column [A-Z]+", column) or column in HEADINGS
    are_levels = all(fitting_levels(label, names) for label in labels)
    return not names_time(column) and bool(is_a_life or says_years or has_no_header or are_levels)


def _are_understood(labels: list[str], dimension: str, names: list[str], is_named: bool) -> bool:
    """Return whether most labels could be levels of a dimension. Bare numbers could be anything."""
    understood = {
        label for label in labels if fitting_levels(label, names) and (is_named or not label.isdecimal())
    }
    if is_age_dimension(dimension, names) and (is_named or look_like_ages(labels)):
        understood |= set(read_bands(labels))
    if is_sex_dimension(dimension, names):
        sexes = {label for label in labels if sex_in(label)}
        has_both = {FEMALE, MALE} <= {*sexes_of(labels), *map(sex_in, labels)}
        if has_both and len(labels) <= 4:  # the others are a total or an unknown, in words of their own
            return True
        understood |= sexes | set(filter(is_both_sexes, labels))
    return len(understood) > _UNDERSTOOD * len(labels)


def _could_hold(column: str, labels: list[str], dimension: str, names: list[str]) -> bool:
    """Return whether a column could be a dimension in words or codes that are not known."""
    parts = _parts_among(labels)
    bands = read_bands(label for label in parts if not label.isdecimal())
    if is_age_dimension(dimension, names) and (len(bands) >= max(len(names), 2) or look_like_ages(parts)):
        return not names_time(column)
    is_another = names_time(column) or names_age(column) or names_sex(column) or look_like_ages(parts)
    if is_another or any(is_period(label) or says_rate(label) or says_count(label) for label in parts):
        return False
    if is_age_dimension(dimension, names):
        are_numbered = sum(any(map(str.isdigit, label)) for label in parts) > _UNDERSTOOD * len(parts)
        return len(parts) == len(names) or (are_numbered and len(names) < len(parts) <= _MOST_AGE_GROUPS)
    return len(names) <= len(parts) <= len(names) + 2


def _pairs_of_sexes(free: dict[str, list[str]], dimension: str) -> list[Answer]:
    """Return the answers that two of a column's many labels are the sexes, as they differ in nothing else."""
    answers = []
    for column, labels in free.items():
        by_other_words: dict[str, list[str]] = {}
        for label in filter(sex_in, labels):
            by_other_words.setdefault(without_sex(label), []).append(label)
        answers += [
            Answer({"columns": {dimension: column}, "where": {column: pair}})
            for pair in by_other_words.values()
            if len(pair) == 2 and sex_in(pair[0]) != sex_in(pair[1])
        ]
    return answers


def _only_sex(download: Download, recipe: Recipe) -> str | None:
    """Return the sex that a file's title or its value says that it is of."""
    return sex_in(" ".join([*download.title, *recipe.value.values(), *recipe.sheet.values()]))


def _other_file(recipe: Recipe, sex: str) -> Answer:
    file, other = recipe.first_file, MALE if sex == FEMALE else FEMALE
    blank = Blank(("file", other.title()), [], file)
    return Answer({"file": {sex.title(): file}}, f"For the ?, put the file for {other}s.", (blank,))


def _sexes_apart(download: Download, recipe: Recipe) -> list[Answer]:
    """Return the answers that each sex has a column of numbers or a sheet, if the file has several."""
    columns = download.having(Role.VALUES)
    if recipe.home:
        columns = of_life_table(recipe, columns) or columns
    else:
        columns = [column for column in columns if not says_rate(column)]
    sheet = download.places[0].sheet
    answers = []
    for name in recipe.value.values():  # only others with its header, as `ex (2)` is, could be the other sex
        columns = [column for column in columns if column.partition(" (")[0] == name.partition(" (")[0]]
    if len(columns) > 1:
        blanks = _for_each_sex("value", columns, columns[-1], columns[-2])
        words = "If each sex has a column of numbers. Use it in place of one value."
        answers.append(Answer({}, words, blanks))
    if len(download.other_sheets) > 1 and len(recipe.sheet) < 2:
        blanks = _for_each_sex("sheet", download.other_sheets, sheet, sheet)
        answers.append(Answer({}, "If each sex has a sheet. Use it in place of one sheet.", blanks))
    return answers


def _for_each_sex(key: str, choices: list[str], for_women: str, for_men: str) -> tuple[Blank, ...]:
    """Return the blanks of a key that names a column, a sheet or a file for each sex, with these guesses."""
    return Blank((key, "Female"), choices, for_women), Blank((key, "Male"), choices, for_men)
