"""Columns that are neither keys nor summed over. Rows that differ in one of them must not be added."""

from collections import Counter

import numpy as np

from dalybase.errors import InputError, listing
from dalymodel.importing.ages import look_like_ages
from dalymodel.importing.downloads.download import Codes, Mask
from dalymodel.importing.downloads.headings import HEADINGS
from dalymodel.importing.downloads.roles import Role
from dalymodel.importing.questions import Answer, Question
from dalymodel.importing.tables.key_columns import KeyColumn, combined, describe, groups
from dalymodel.importing.tables.measures import of_life_table
from dalymodel.importing.tables.rows import Rows
from dalymodel.vocabulary.headers import names_a_key, names_age, names_code, names_sex, says_rate
from dalymodel.vocabulary.periods import is_period, newest_first, year_of
from dalymodel.vocabulary.sexes import is_both_sexes, sex_of
from dalymodel.vocabulary.stated_units import unit_in_text
from dalymodel.vocabulary.totals import is_total
from dalymodel.vocabulary.words import words_of

_GENERAL_WORDS = {"id", "code", "name", "label", "group", "groups", "of", "variable"}
_ENOUGH_LABELS = 4  # for two columns to go together by no accident
_MOST_ANSWERS = 100
_STEADY = 0.9
_NEARLY_AS_MANY = 1.25
_SAMPLE_ROWS = 200_000
_CAUTION = "Right only if nobody is in two of them."


def repeated_rows(rows: Rows, used: Mask) -> Mask:
    """Return which of these rows only repeat another. Raise InputError if any others differ in no key."""
    download, recipe = rows.download, rows.recipe
    accounted = {download.matching(name) for name in (recipe.lower, recipe.upper, recipe.weights)}
    accounted |= {rows.value, *(key.column for key in rows.keys)}
    accounted |= {download.find(name, recipe, "ignore") for name in recipe.ignore}
    others = [column for column in download.columns if column not in accounted]
    group = groups(rows.keys, used)
    do_clash = group.max(initial=-1) + 1 < len(group)
    if not do_clash and not rows.summed:  # the headings only break up a long table
        others = [column for column in others if column not in HEADINGS]
    counts = {
        column: count
        for column in download.having(Role.LABELS, Role.CODES)
        if column in others and (count := _count_if_telling(rows, column, used, do_clash))
    }
    if counts:
        column, *wider = _first_to_ask(rows, counts, used)
        raise _question(rows, column, wider, used, do_clash)
    is_repeat = np.zeros(len(used), bool)
    if not do_clash:
        return is_repeat
    for column in others:  # codes that pass for counts, or a remark
        codes, labels = download.labels(column)
        codes = codes[used]
        are_codes = "" not in labels and 2 * _count_distinct(codes) <= len(codes)
        could_be_key = are_codes or download.roles[column] is Role.REMARKS
        if could_be_key and _count_distinct(codes, group) == len(group):
            raise _question(rows, column, [], used, do_clash)
    positions = np.flatnonzero(used)
    firsts = positions[np.unique(group, return_index=True)[1][group]]
    is_repeat[positions] = firsts != positions
    differs = np.nan_to_num(rows.amounts[positions]) != np.nan_to_num(rows.amounts[firsts])
    if recipe.repeated and not differs.any():
        rows.take_out("Rows that are there twice", is_repeat)
        rows.amounts[is_repeat] = 0  # so that they count in no check or entry
        return is_repeat
    at = int(np.argmax(differs if differs.any() else firsts != positions))
    first, second = int(firsts[at]), int(positions[at])
    cause = f"{describe(rows.keys, second) or 'the value'} is also in {download.place(first)}"
    if differs.any():
        advice = "If the file has several tables, save the one that you need by itself."
        raise InputError(download.place(second), f"{cause}, and no label tells the two apart. {advice}")
    answer = Answer({"repeated": "drop"}, "Counts each once.")
    raise Question(download.place(second), f"{cause}, with the same number.", [answer], "repeated")


def _first_to_ask(rows: Rows, counts: dict[str, int], used: Mask) -> list[str]:
    """Return the column to ask about, and then the wider ones that go with it, as a town's region does."""
    some = np.flatnonzero(used)[:: 1 + used.sum() // _SAMPLE_ROWS]
    codes = {column: rows.download.labels(column)[0][some] for column in counts}
    is_labelled = {column: rows.download.is_labelled(column)[some] for column in counts}

    def settles(column: str, other: Codes) -> bool:
        filled = is_labelled[column]  # a row of totals may have no label
        return _count_distinct(codes[column][filled], other[filled]) == _count_distinct(codes[column][filled])

    # The code of a whole row or series settles everything, but nobody would know which to pick.
    keys = [key.codes[some] for key in rows.keys if len(key.labels) > 1]
    plain = [column for column in counts if not any(settles(column, key) for key in keys)] or list(counts)
    is_code = {name: rows.download.roles[name] is Role.CODES or names_code(name) for name in plain}

    def is_finer(other: str, column: str) -> bool:
        # A name is the better to ask about, although a few may have two codes.
        times = _NEARLY_AS_MANY if is_code[other] and not is_code[column] else 1
        return counts[other] > times * counts[column] and settles(other, codes[column])

    finest = [column for column in plain if not any(is_finer(other, column) for other in plain)]

    def unlikeliness(name: str) -> tuple[int, bool, int]:
        # Of a name and its code, the name is the longer.
        return counts[name], is_code[name], -len("".join(rows.download.labels(name)[1][:50]))

    first = min(finest, key=unlikeliness)
    wider: dict[int, str] = {}  # one for each number of labels
    for column in sorted(plain, key=unlikeliness):
        if counts[column] < counts[first] and settles(first, codes[column]):
            wider.setdefault(counts[column], column)
    return [first, *wider.values()]


def _count_distinct(*codes: Codes) -> int:
    if len(codes) == 1:
        return int(np.count_nonzero(np.bincount(codes[0])))
    return int(combined(list(codes), len(codes[0])).max(initial=-1)) + 1


def _count_if_telling(rows: Rows, column: str, used: Mask, do_clash: bool) -> int:
    """Return how many labels a column has, or 0 if it tells nothing that the keys do not."""
    codes = rows.download.labels(column)[0][used]
    count = _count_distinct(codes)
    is_serial = count == len(codes) >= _ENOUGH_LABELS
    is_unnamed_number = rows.download.roles[column] is Role.CODES and not names_a_key(column)
    if count < 2 or (not do_clash and (is_serial or is_unnamed_number)):
        return 0
    for key in rows.keys:
        labels = key.codes[used]
        labels_count = _count_distinct(labels)
        # With the ages go the year of birth and wider bands. With what is summed over, only its code.
        could_follow = count >= _ENOUGH_LABELS if key.dimension else count == labels_count
        if (could_follow or _are_akin(column, key)) and _count_distinct(codes, labels) == labels_count:
            return 0
    return count


def _are_akin(column: str, key: KeyColumn) -> bool:
    """Return whether a header names the same thing as a key, as age_id does."""
    theirs = set(words_of(f"{key.column} {key.dimension}").split()) - _GENERAL_WORDS
    same_kind = any(names(column) and names(key.name) for names in (names_age, names_sex))
    return same_kind or bool(theirs & set(words_of(column).split()))


def _sums_by_label(rows: Rows, column: str, used: Mask) -> dict[str, float]:
    codes, labels = rows.download.labels(column)
    sums = np.bincount(codes[used], np.nan_to_num(rows.amounts[used]), len(labels))
    return {labels[code]: sums[code] for code in np.unique(codes[used])}


def _question(rows: Rows, column: str, wider: list[str], used: Mask, do_clash: bool) -> Question:
    present = _sums_by_label(rows, column, used)
    cause = f"the rows differ in {column}: {listing((label[:60] or '(empty)' for label in present), 25)}."
    place = rows.download.place()
    if len(fitting := of_life_table(rows.recipe, list(present))) == 1:
        return Question(place, cause, [Answer({"where": {column: fitting[0]}})], column, is_evident=True)

    is_filtered = any(rows.download.matching(name) == column for name in rows.recipe.where)
    words = "Use it in place of your filter." if is_filtered else ""
    answers = [Answer({"where": {column: label}}, words) for label in _likeliest_first(present)]
    if len({unit.factor if (unit := unit_in_text(label)) else 1 for label in list(present)[:20]}) > 1:
        return Question(place, cause, answers, column)  # numbers in different units must not be mixed
    ignore = [] if do_clash else [Answer({"ignore": [column]}, "If it makes no difference.")]
    some = _sums_of_some(rows, column, list(present), wider, used)
    add_all = Answer({"sum_over": [column, *wider]}, f"Adds all {len(present):,}. {_CAUTION}")
    if rows.recipe.home:
        answers = ignore or answers  # if no rows clash, each label has ages that no other has
    elif is_filtered or _are_parts_of_everyone(column, list(present)):
        answers = [add_all, *answers, *ignore]
    elif _are_events_in_time(present):
        answers = [*some, *answers, *ignore, add_all]
    else:
        answers = [*answers, *ignore, *some, add_all]
    is_labelled = rows.download.is_labelled(column)
    if is_labelled[0] and np.mean(~is_labelled) > 0.5:
        answers.insert(0, Answer({"fill_down": [column]}, "If a label holds for the rows under it."))
    return Question(place, cause, answers, column)


def _are_parts_of_everyone(column: str, labels: list[str]) -> bool:
    """Return whether labels are sexes or ages that the model lacks, with no total to pick."""
    are_parts = names_age(column) or names_sex(column) or all(map(sex_of, labels)) or look_like_ages(labels)
    return are_parts and not any(is_total(label) or is_both_sexes(label) for label in labels)


def _are_events_in_time(sums: dict[str, float]) -> bool:
    """Return whether labels are weeks or days, with sums that vary as a population's do not."""
    per_year = Counter(filter(None, map(year_of, sums)))
    return max(per_year.values(), default=0) > 12 and min(sums.values()) < _STEADY * max(sums.values())


def _sums_of_some(rows: Rows, column: str, labels: list[str], wider: list[str], used: Mask) -> list[Answer]:
    """Return the answers that add the labels of one year, or of one label of the widest column."""
    years = Counter(filter(None, map(year_of, labels)))
    answers = [
        Answer({"where": {column: year}, "sum_over": [column]}, f"Adds the {count} of {year}. {_CAUTION}")
        for year, count in sorted(years.items(), reverse=True)
        if count > 1 and year not in labels  # or else `where` picks that label alone
    ]
    if years or not wider:
        return answers
    widest, *between = wider
    return [
        Answer({"where": {widest: label}, "sum_over": [column, *between]}, _CAUTION)
        for label in _likeliest_first(_sums_by_label(rows, widest, used))
    ]


def _likeliest_first(sums: dict[str, float]) -> list[str]:
    """Return labels with the newest period first, or else a total, and then the largest."""
    labels = [label for label in sums if label] or [""]
    if any(map(is_period, labels[:3] + labels[-3:])):
        return newest_first(labels)[:_MOST_ANSWERS]
    labels = sorted(labels, key=lambda label: -sums[label])[:_MOST_ANSWERS]
    return sorted(labels, key=lambda label: (not (is_total(label) or is_both_sexes(label)), says_rate(label)))
