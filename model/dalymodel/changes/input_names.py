"""Reads the name of a parameter at some levels, such as `p_hospital (70+)` or `p_hospital[age=70+]`."""

import re
from collections.abc import Iterator

from dalybase.errors import InputError, Place, listing, suggest
from dalymodel.definition.data_tables import table_call
from dalymodel.definition.tables import Row, Source
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import fitting_levels

Keys = dict[str, str]  # a level for each of some dimensions or choices
_WITH_BRACKETS = re.compile(r"([^(\[]*)([(\[].*)", re.DOTALL)


def split_name(text: str) -> tuple[str, str | None]:
    """Return the name, and all from its first bracket on, or None if it has none."""
    match = _WITH_BRACKETS.fullmatch(text.strip())
    return (match[1].strip(), match[2]) if match else (text.strip(), None)


def varies_by(source: Source, row: Row, levels: Levels) -> set[str]:
    """Return the keys of a row of parameters, with those of the data table that it reads."""
    keys = set(source.tables["parameters"].keys_of(row))
    name, column = table_call(row["value"]) or ("", None)
    if data := source.tables.get(name):
        keys.update(key for key in data.key_columns if any(line[key] for line in data.rows))
        if column is None:  # the headers may be levels
            headers = set(data.schema.numeric)
            keys.update(key for key, labels in data.absent_keys(levels).items() if headers & set(labels))
    return keys


def keys_in_brackets(source: Source, name: str, brackets: str, levels: Levels, place: Place) -> Keys:
    """Return the levels that a text such as `(Vaccinate, age=70+)` names, for the parameter `name`.

    Where levels could be of several keys, those win that dalybook would print this way for the parameter.
    """
    if brackets[0] + brackets[-1] not in ("()", "[]"):
        raise InputError(place, f'write NAME (LEVEL)=VALUE, in quotes, as in --set "{name} (70+)=0.1".')
    text = brackets[1:-1]
    readings = list(_readings(text.split(","), levels))
    if not readings:
        raise InputError(place, _why_unreadable(text, levels))

    table = source.tables["parameters"]
    rows = [row for row in table.rows if row["name"] == name]
    varied = [varies_by(source, row, levels) for row in rows]
    as_printed = [
        keys
        for keys in readings
        if set(keys) in varied and list(keys) == [key for key in table.key_columns if key in keys]
    ]
    of_rows = [keys for keys in as_printed if any(keys == table.keys_of(row) for row in rows)]
    readings = of_rows or as_printed or readings
    if any(keys != readings[0] for keys in readings):
        spelled = (", ".join(f"{key}={level}" for key, level in keys.items()) for keys in readings)
        options = listing((f"{name}({keys})" for keys in spelled), 4)
        raise InputError(place, f"'{text}' could mean more than one thing. Write one of: {options}.")
    return readings[0]


def _readings(parts: list[str], levels: Levels) -> Iterator[Keys]:
    """Yield each way to read the parts between commas as levels of distinct keys. Levels may hold commas."""
    if not parts:
        yield {}
    for end in range(1, len(parts) + 1):
        for key, level in _meanings(",".join(parts[:end]).strip(), levels):
            others = {other: labels for other, labels in levels.items() if other != key}
            for rest in _readings(parts[end:], others):
                yield {key: level} | rest


def _meanings(text: str, levels: Levels) -> Iterator[tuple[str, str]]:
    """Yield each key and level that `70+` or `age=70+` could be."""
    spelled_key, _, spelled_level = text.partition("=")
    for key, labels in levels.items():
        fitting = fitting_levels(text, labels)
        if spelled_key.strip().casefold() == key.casefold():
            fitting = fitting + fitting_levels(spelled_level.strip(), labels)
        for level in fitting:
            yield key, level


def _why_unreadable(text: str, levels: Levels) -> str:
    parts = [part.strip() for part in text.split(",")]
    unknown = next((part for part in parts if not any(_meanings(part, levels))), None)
    if unknown is None:
        return f"'{text[:100]}' has two levels of one dimension or choice. Give each a --set of its own."
    spelled_key, _, level = (part.strip() for part in unknown.partition("="))
    for key, labels in levels.items():
        if level and spelled_key.casefold() == key.casefold():
            return f"'{level[:100]}' is not a level of {key}. {suggest(level, labels)}"
    if level and spelled_key.isidentifier():
        return f"'{spelled_key[:100]}' is not a dimension or a choice. {suggest(spelled_key, levels)}"
    every_level = [label for labels in levels.values() for label in labels]
    return f"'{unknown[:100]}' is not a level of a dimension or a choice. {suggest(unknown, every_level)}"
