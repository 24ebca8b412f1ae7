"""model.toml, to and from the table of settings that a workbook shows."""

import re
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from dalybase.errors import Errors, InputError, Note, Place, suggest
from dalymodel.definition.formats import NEWEST_FORMAT, need_format
from dalymodel.definition.schemas import LIST_SETTINGS, LIVE_SETTINGS
from dalymodel.definition.settings import (
    CAPTIONS,
    ECONOMIC_SETTINGS,
    EMPTY_LIST,
    INTERVAL_SETTINGS,
    MARKOV_SETTINGS,
    WHOLE_NUMBER_SETTINGS,
    read_settings,
)
from dalymodel.definition.tables import Row, Table, is_number
from dalymodel.reading.grid import as_text
from dalymodel.reading.numbers import may_be_thousands, thousands_warning

FILE = "model.toml"
# Sections whose keys the user names, and keys with fixed names, with the setting that each holds.
_SECTIONS = {
    "dimensions": "dimension",
    "choices": "choice",
    "totals": "total",
    "perspectives": "perspective",
    "rates": "rate",
    "notes": "note",
    "selected": "selected",
    "view": "view",
    "accepted": "accepted",
}
_LATER_SECTIONS = {"accepted": 2, "perspectives": 2}  # that format 1 lacks, with the first that has each
IMPORTS, IMPORTS_FORMAT = "imports", 2  # its recipes are no settings: dalymodel.importing reads them
_LATER_KEYS = {  # the same for keys, by their setting
    "label": (2, "a choice's label"),
    "group": (2, "a choice's group"),
    "standard": (2, "a rate's standard"),
    "interval_people": (2, "[uncertainty] people"),
    "interval_by": (2, "[uncertainty] by"),
    "runs": (3, "[uncertainty] runs"),
    **dict.fromkeys(ECONOMIC_SETTINGS, (2, "[economics]")),
    "budget_years": (3, "[economics] budget_years"),
    **dict.fromkeys(MARKOV_SETTINGS, (3, "[markov]")),
}
_KEYS = {
    ("", "title"): "title",
    ("", "description"): "description",
    ("results", "lines"): "line",
    ("results", "memo"): "memo",
    ("results", "chart_by"): "chart_by",
    ("results", "chart_rate"): "chart_rate",
    ("uncertainty", "draws"): "draws",
    ("uncertainty", "seed"): "seed",
    ("uncertainty", "runs"): "runs",
    ("uncertainty", "people"): "interval_people",
    ("uncertainty", "by"): "interval_by",
    **{("economics", setting): setting for setting in ECONOMIC_SETTINGS},
    **{("markov", setting): setting for setting in MARKOV_SETTINGS},
}


def model_format(text: str) -> int:
    """Return the format that a model.toml, such as `Source.toml`, states. With no text it is the first."""
    return _checked_format(_parsed(text).get("format")) if text else 1


def imports_section(text: str) -> Any:
    """Return what a model.toml has under [imports], as TOML gives it."""
    section = _parsed(text).get(IMPORTS, {})
    if section and model_format(text) < IMPORTS_FORMAT:
        advice = f"Change the first line to: format = {IMPORTS_FORMAT}"
        raise InputError(FILE, f"[{IMPORTS}] needs format {IMPORTS_FORMAT}. {advice}")
    return section


def refuse_later_settings(table: Table, text: str) -> None:
    """Raise InputError if a table of settings has one that the format of this model.toml lacks."""
    for row in table.rows:
        setting = row["setting"].casefold()
        if setting in _LATER_KEYS:
            first, what = _LATER_KEYS[setting]
            need_format(first, what, text, table.place(row))
        for section, first in _LATER_SECTIONS.items():
            if setting == _SECTIONS[section] and model_format(text) < first:
                cause = (
                    f"[{section}] needs format {first}. Change the first line of model.toml to: "
                    f"format = {first}. For a workbook, put the setting there too, and run "
                    "`dalybook update --from` that folder."
                )
                raise InputError(table.place(row), cause)


class _Typed(str):
    """A number with a point, as model.toml writes it."""


def thousands_in_settings(text: str) -> Iterator[Note]:
    """Warn of each key of a model.toml that has a number such as 100.000, which TOML takes for 100."""
    lines, doubts = _lines(text), dict[tuple[str, ...], str]()
    for keys, value in _values(_parsed(text, _Typed)):
        may_be_quoted = keys[-1] in ("per", "threshold") and keys[0] in ("rates", "economics")
        if (isinstance(value, _Typed) or may_be_quoted) and may_be_thousands(str(value)):
            doubts.setdefault(keys, str(value))
    for keys, typed in doubts.items():
        section, key = keys[:2] if len(keys) > 1 else ("", keys[0])
        place = Place(FILE, lines.get((section, key)), ".".join(keys))
        yield thousands_warning(typed, f"{keys[2]} of {key}" if len(keys) > 2 else key, place)


def _values(content: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each single value in a part of a document, with the keys that lead to it."""
    if isinstance(content, dict):
        for key, value in content.items():
            yield from _values(value, (*keys, key))
    elif isinstance(content, list):
        for item in content:
            yield from _values(item, keys)
    else:
        yield keys, content


def _parsed(text: str, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    try:
        return tomllib.loads(
            text.replace("\u00a0", " "), parse_float=parse_float
        )  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        advice = 'Text goes in straight quotes: "like this".'
        if re.search("Unescaped|hex value", str(error)):
            advice = "Text with a backslash goes in single quotes: 'like\\this'."
        elif re.search("overwrite|twice", str(error)):
            advice = "A key or a section is there twice. Remove one."
        elif re.search(r"(?m)^[^#\n]*= *[0-9]+[, ][0-9]{3}\b", text):
            advice = "Write a number without commas or spaces, as in 100000."
        raise InputError(FILE, f"cannot read it: {error}. {advice}") from None


def _checked_format(version: Any) -> int:
    if isinstance(version, bool) or version not in range(1, NEWEST_FORMAT + 1):
        if isinstance(version, int) and version > NEWEST_FORMAT:
            advice = "Upgrade dalybook to read it."
        else:
            advice = f"Its first line should be: format = {NEWEST_FORMAT}"
        raise InputError(FILE, f"the format is {'missing' if version is None else repr(version)}. {advice}")
    return int(version)


def settings_table(text: str) -> Table:
    """Return model.toml as a table of settings, or raise InputError with all that is wrong in it."""
    document = _parsed(text)
    _checked_format(document.pop("format", None))
    document.pop(IMPORTS, None)
    table, lines = Table("model", ["setting", "name", "value", "per"], [], file=FILE), _lines(text)
    with Errors() as errors:
        unread = []
        for section, key, value in _entries(document, errors):
            unread.append((section, key))
            with errors.caught():
                table.rows += _rows(section, key, value, lines.get((section, key)))
                unread.pop()
        with errors.caught():
            refuse_later_settings(table, text)
        # The other settings' errors belong in the same run, unless they may follow from these.
        if unread and all(section not in ("", "dimensions", "rates") for section, _ in unread):
            read_settings(table)
    return table


def _rows(section: str, key: str, value: Any, line: int | None) -> list[Row]:
    place = Place(FILE, line, f"{section}.{key}".lstrip("."))
    if section not in _SECTIONS and (section, key) not in _KEYS:
        known = [k for s, k in _KEYS if s == section] + ([] if section else [*_SECTIONS, "format"])
        raise InputError(place, f"unknown key '{key}'. {suggest(key, known)}")
    setting = _SECTIONS.get(section) or _KEYS[section, key]
    name = as_text(key) if section in _SECTIONS else ""
    return [
        Row({"setting": setting}, line).changed(name=name, **cells) for cells in _cells(setting, value, place)
    ]


def _entries(document: dict[str, Any], errors: Errors) -> list[tuple[str, str, Any]]:
    """Return each section, key and value. The section is "" for a key above all sections."""
    sections = [*_SECTIONS, "results", "uncertainty", "economics", "markov"]
    entries: list[tuple[str, str, Any]] = []
    for section, content in document.items():
        with errors.caught():
            if isinstance(content, dict) and section not in sections:
                raise InputError(
                    FILE, f"unknown section [{section}]. {suggest(section, [*sections, IMPORTS])}"
                )
            if isinstance(content, dict):
                entries += [(section, key, value) for key, value in content.items()]
            elif section in sections:
                raise InputError(
                    FILE, f"'{section}' must be a section. Write [{section}] on a line of its own."
                )
            else:
                entries.append(("", section, content))
    return entries


def _lines(text: str) -> dict[tuple[str, str], int]:
    """The line of each key, by its section. tomllib does not tell."""
    found, section = dict[tuple[str, str], int](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\s*(\w+)\s*[].](.*)", line):
            section = heading[1]
            found.setdefault(
                (section, heading[2].partition("]")[0].strip(" \t\"'")), number
            )  # [imports.name]
        else:
            found.setdefault((section, line.partition("=")[0].strip(" \t\"'")), number)
    return found


def _text(item: Any, place: Place) -> str:
    if isinstance(item, bool) or not isinstance(item, str | int | float):
        raise InputError(place, f"{str(item)[:100]} is neither text nor a number. Put it in quotes.")
    return as_text(item if isinstance(item, float) else str(item))


def _cells(setting: str, value: Any, place: Place) -> list[dict[str, str]]:
    """Return the cells of each row that a key's value becomes."""
    if setting == "choice" and isinstance(value, dict):
        return _captioned_choice_cells(value, place)
    if setting == "rate":
        return _rate_cells(value, place)
    if setting in INTERVAL_SETTINGS and value == []:
        return [{"value": EMPTY_LIST}]
    if setting not in LIST_SETTINGS:
        return [{"value": _text(value, place)}] if value != "" or setting == "accepted" else []
    if not isinstance(value, list) or (not value and setting in _SECTIONS.values()):
        raise InputError(place, 'this must be a list with at least one item, such as ["first", "second"].')
    return [{"value": _text(item, place)} for item in value]


def _captioned_choice_cells(value: dict[str, Any], place: Place) -> list[dict[str, str]]:
    if "levels" not in value or isinstance(value["levels"], dict) or set(value) - {"levels", *CAPTIONS}:
        example = '{ levels = ["first", "second"], label = "Its label", group = "Its group" }'
        raise InputError(place, f"write a choice as a list of levels, or as {example}.")
    captions = [{"setting": kind, "value": _text(value.get(kind, ""), place)} for kind in CAPTIONS]
    return [cells for cells in captions if cells["value"]] + _cells("choice", value["levels"], place)


def _rate_cells(value: Any, place: Place) -> list[dict[str, str]]:
    if not isinstance(value, dict) or "of" not in value or set(value) - {"of", "per", "standard"}:
        cause = 'write a rate as { of = "population", per = 100000 }, naming a node.'
        raise InputError(place, f'{cause} To standardise it, add: standard = "European 2013".')
    rows = [{"value": _text(value["of"], place), "per": _text(value.get("per", ""), place)}]
    if "standard" in value:
        rows.append({"setting": "standard", "value": _text(value["standard"], place)})
    return rows


def _number(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number


def _document(table: Table) -> dict[tuple[str, str], Any]:
    where = {setting: place for place, setting in _KEYS.items()}
    sections = {setting: section for section, setting in _SECTIONS.items()}
    standards = {row["name"].casefold(): row["value"] for row in table.rows if row["setting"] == "standard"}
    entries: dict[tuple[str, str], Any] = {}
    for row in table.rows:
        setting = row["setting"]
        if setting == "standard":  # a part of its rate
            continue
        if setting.casefold() in CAPTIONS:  # a part of its choice
            continue
        place = where.get(setting) or (sections[setting], row["name"])
        if setting in INTERVAL_SETTINGS and row["value"] == EMPTY_LIST:
            entries.setdefault(place, [])
        elif setting in LIST_SETTINGS:
            entries.setdefault(place, []).append(row["value"])
        elif setting == "rate":
            entries[place] = {"of": row["value"], "per": _number(row["per"] or "1")}
            if standard := standards.get(row["name"].casefold()):
                entries[place]["standard"] = standard
        elif setting in LIVE_SETTINGS and is_number(row["value"]):
            entries[place] = _number(row["value"])
        else:
            entries[place] = int(row["value"]) if setting in WHOLE_NUMBER_SETTINGS else row["value"]
    return entries | _captioned_choices(table)


def _captioned_choices(table: Table) -> dict[tuple[str, str], Any]:
    """Return the entries of the choices that have a label or a group, and so are more than a list."""
    choices: dict[str, dict[str, Any]] = {}
    names: dict[str, str] = {}  # as each choice is spelled
    for row in table.rows:
        if row["setting"] == "choice":
            name = names.setdefault(row["name"].casefold(), row["name"])
            choices.setdefault(name, {"levels": []})["levels"].append(row["value"])
    for row in table.rows:
        if row["setting"].casefold() in CAPTIONS and row["name"].casefold() in names:
            choices[names[row["name"].casefold()]][row["setting"].casefold()] = row["value"]
    return {("choices", name): fields for name, fields in choices.items() if len(fields) > 1}


def settings_text(table: Table, original: str) -> str:
    """The original file with only what changed rewritten, so that its comments and layout stay."""
    import tomlkit  # slow to import, and needed only here

    original = original.replace("\u00a0", " ") or "format = 1\n"
    refuse_later_settings(table, original)
    before, after = _document(settings_table(original)), _document(table)
    if before == after:
        return original
    document: Any = tomlkit.parse(original)
    for section, key in before.keys() - after.keys():
        parent = document[section] if section else document
        del parent[next(written for written in parent if as_text(written) == key)]
    for (section, key), value in after.items():
        if before.get((section, key)) != value:
            parent = document.setdefault(section, tomlkit.table()) if section else document
            if isinstance(value, dict):
                value, fields = tomlkit.inline_table(), value
                value.update(fields)
            parent[next((written for written in parent if as_text(written) == key), key)] = value
    return str(tomlkit.dumps(document))
