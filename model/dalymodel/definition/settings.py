"""The settings of a model: its dimensions, choices, totals and draws."""

import json
import math
from dataclasses import dataclass, field, replace

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, Place, find
from dalymodel.definition.cohort import COUNTINGS, HALF_CYCLE
from dalymodel.definition.economics import PERSPECTIVE
from dalymodel.definition.expressions import NAME, Name
from dalymodel.definition.schemas import LIST_SETTINGS, TABLES
from dalymodel.definition.tables import Row, Table, is_number

SCENARIO = "scenario"
VIEWS = ("scenario", "comparator", "total", "diagram")
DROP_DOWNS = ("selected", "view")  # settings that are drop-downs in a workbook
CAPTIONS = ("label", "group")  # of a choice
PROSE = ("title", "description", "note", "accepted", *CAPTIONS)  # settings that no formula depends on
_NAMED = ("dimension", "choice", "total", "note", "rate", "standard", "accepted", PERSPECTIVE, *DROP_DOWNS)
_UNNAMED = ("title", "description", "line", "memo", "chart_by", "chart_rate", "draws", "seed", "runs")
DATA_TABLE = "data table"
ECONOMIC_SETTINGS = ("currency", "effect", "threshold", "discounting", "budget_years")
MARKOV_SETTINGS = ("cycles", "cycle_length", "counting", "horizon")
WHOLE_NUMBER_SETTINGS = ("draws", "seed", "cycles", "budget_years")
INTERVAL_SETTINGS = ("interval_people", "interval_by")  # lists in which an empty one differs from none given
EMPTY_LIST = "(none)"  # the one row of such a list


@dataclass(frozen=True)
class Rate:
    """Results per so many people of a node."""

    node: str
    per: float
    standard: Name | None = None  # the quantity that holds its standard population, once that is resolved


@dataclass
class Settings:
    table: Table
    title: str = ""
    description: str = ""
    dimensions: dict[str, list[str]] = field(default_factory=dict)  # scenario first
    choices: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # of the choices that have one
    groups: dict[str, str] = field(default_factory=dict)  # likewise
    totals: dict[str, list[str]] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    memo: list[str] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    rates: dict[str, Rate] = field(default_factory=dict)
    standards: dict[str, str] = field(default_factory=dict)  # as typed, by the name of the rate
    interval_people: list[str] | None = None  # the nodes whose people get intervals in the workbook
    interval_by: list[str] | None = None  # such as `age`, or `age and sex`
    interval_dimensions: list[tuple[str, ...]] = field(default_factory=list)  # the same, as dimensions
    chart_by: list[str] = field(default_factory=list)
    chart_rate: str = ""
    draws: int = 2000
    seed: int = 1
    runs: str = ""  # how a workbook holds them, unless it is left to their size: `stored`, or a data table
    selected: dict[str, str] = field(default_factory=dict)
    view: dict[str, str] = field(default_factory=dict)
    accepted: dict[str, str] = field(default_factory=dict)  # the reason, by the key of a warning
    currency: str = ""
    effect: str = ""  # as typed
    perspectives: dict[str, list[str]] = field(default_factory=dict)  # the categories of cost in each
    is_annual: bool = False  # or else discounting is continuous
    budget_years: int = 0
    cycles: int = 0  # of the Markov cohort, if there is one
    counting: str = HALF_CYCLE

    @property
    def levels(self) -> dict[str, list[str]]:
        """Return the levels of every dimension and choice."""
        return self.dimensions | self.choices

    @property
    def has_data_table(self) -> bool:
        return self.runs == DATA_TABLE

    def reason_for(self, key: str) -> str:
        """Return why the warning with this key is accepted, or "" if it is not."""
        return self.accepted.get(plain_key(key), "")

    def is_open(self, note: Note) -> bool:
        """Return whether a note is a warning that has not been accepted."""
        return bool(note.key) and not self.reason_for(note.key)

    def with_reason(self, note: Note) -> Note:
        """Return a note as it is reported: an accepted warning ends in its reason."""
        reason = self.reason_for(note.key)
        return replace(note, text=f"{note.text} Accepted: {reason}") if reason else note

    def place(self, setting: str, name: str = "") -> Place:
        """Return where a setting is first given, or the file alone if it is not."""
        for row in self.table.rows:
            if row["setting"] == setting and name in ("", row["name"]):
                return _place(self.table, row)
        return self.table.place()


def listed_levels(rows: list[Row]) -> dict[str, list[str]]:
    """Return the levels of each dimension and choice in some rows of settings, which need not be valid."""
    levels: dict[str, list[str]] = {}
    for row in rows:
        if row["setting"] in ("dimension", "choice"):
            levels.setdefault(row["name"], []).append(row["value"])
        elif row["setting"] == PERSPECTIVE and row["name"] not in levels.setdefault(PERSPECTIVE, []):
            levels[PERSPECTIVE].append(row["name"])
    return levels


def plain_key(key: str) -> str:
    """Return a warning's key with single spaces, as a cell or model.toml gives it back."""
    return " ".join(key.split())


def acceptance_line(key: str) -> str:
    """Return the line of model.toml that accepts a warning."""
    return f'{json.dumps(plain_key(key), ensure_ascii=False)} = "your reason"'


def _place(table: Table, row: Row) -> Place:
    """Return where a setting's value is, with the setting's name in place of the column's."""
    return replace(table.place(row, "value"), column=f"{row['setting']} {row['name']}".strip())


def read_settings(table: Table) -> Settings:
    """Return the settings in a table, or raise InputError with all that is wrong in it."""
    settings = Settings(table)
    seen: set[tuple[str, ...]] = set()
    with Errors() as errors:
        for row in table.rows:
            with errors.caught():
                _read_row(settings, row, seen)
        if not any(row["setting"].casefold() == "title" for row in table.rows):
            with errors.caught():
                raise InputError(table.place(), 'the model has no title. Add one, as in: title = "My model".')
        settings.dimensions = dict(sorted(settings.dimensions.items(), key=lambda item: item[0] != SCENARIO))
        with errors.caught():
            _add_perspectives_as_choice(settings)
        _check_key_names(settings, errors)
        _read_captions(settings, errors)
        with errors.caught():
            _check_sizes(settings)
        with errors.caught():
            _check_draws(settings)
        _find_charted(settings, errors)
        with errors.caught():
            _find_interval_dimensions(settings)
    return settings


def _read_row(settings: Settings, row: Row, seen: set[tuple[str, ...]]) -> None:
    table = settings.table
    place = _place(table, row)
    known = _NAMED + _UNNAMED + ECONOMIC_SETTINGS + MARKOV_SETTINGS + INTERVAL_SETTINGS + CAPTIONS
    kind = find(row["setting"], known, "setting", place)
    if kind in _NAMED and not row["name"]:
        raise InputError(place, f"this {kind} needs a name.")
    if kind == "accepted" and not row["value"]:
        raise InputError(
            place, "give the reason why this warning is accepted. Checks shows it to the reader."
        )
    if not row["value"]:
        raise InputError(place, "the value is empty. Fill it in, or remove the whole setting.")
    if table.identity(row) in seen:
        what = f"'{row['value']}'" if kind in LIST_SETTINGS else "this setting"
        raise InputError(place, f"{what} is listed twice. Remove one.")
    seen.add(table.identity(row))
    if kind not in CAPTIONS:
        _apply(settings, kind, row, place)


def _read_captions(settings: Settings, errors: Errors) -> None:
    """Give each label and group to its choice, wherever that is listed."""
    for row in settings.table.rows:
        kind = row["setting"].casefold()
        if kind in CAPTIONS:
            with errors.caught():
                choice = find(row["name"], settings.choices, "choice", _place(settings.table, row))
                (settings.labels if kind == "label" else settings.groups)[choice] = row["value"]


def _add_perspectives_as_choice(settings: Settings) -> None:
    """A perspective is picked as any choice is, and a parameter may have a row for one."""
    if not settings.perspectives:
        return
    if PERSPECTIVE in map(str.casefold, settings.levels):
        cause = (
            f"[perspectives] makes a choice named {PERSPECTIVE}, and the model has one already. Remove that."
        )
        raise InputError(settings.place(PERSPECTIVE), cause)
    settings.choices[PERSPECTIVE] = list(settings.perspectives)
    settings.labels[PERSPECTIVE] = PERSPECTIVE.capitalize()


def _find_charted(settings: Settings, errors: Errors) -> None:
    """Spell the charted dimensions and rate as they are defined."""
    chartable = [name for name in settings.dimensions if name != SCENARIO]
    for index, name in enumerate(settings.chart_by):
        with errors.caught():
            settings.chart_by[index] = find(name, chartable, "dimension", settings.place("chart_by"))
    if settings.chart_rate:
        rates = [row["name"] for row in settings.table.rows if row["setting"].casefold() == "rate"]
        with errors.caught():
            settings.chart_rate = find(settings.chart_rate, rates, "rate", settings.place("chart_rate"))


def _find_interval_dimensions(settings: Settings) -> None:
    summed, place = [name for name in settings.dimensions if name != SCENARIO], settings.place("interval_by")
    for text in settings.interval_by or []:
        parts = [text] if text in summed else text.split(" and ")
        dimensions = tuple(dict.fromkeys(find(part.strip(), summed, "dimension", place) for part in parts))
        if dimensions not in settings.interval_dimensions:
            settings.interval_dimensions.append(dimensions)


def _apply(settings: Settings, kind: str, row: Row, place: Place) -> None:
    name, value = row["name"], row["value"]
    lists = {"line": settings.lines, "memo": settings.memo, "chart_by": settings.chart_by}
    named_lists = {
        "dimension": settings.dimensions,
        "choice": settings.choices,
        "total": settings.totals,
        PERSPECTIVE: settings.perspectives,
    }
    named_texts = {
        "note": settings.notes,
        "selected": settings.selected,
        "view": settings.view,
        "standard": settings.standards,
    }
    if kind in lists:
        lists[kind].append(value)
    elif kind in named_lists:
        named_lists[kind].setdefault(name, []).append(value)
    elif kind in named_texts:
        named_texts[kind][name] = value
    elif kind in INTERVAL_SETTINGS:
        listed = getattr(settings, kind) or []
        setattr(settings, kind, listed if value == EMPTY_LIST else [*listed, value])
    elif kind == "accepted":
        settings.accepted[plain_key(name)] = value
    elif kind == "discounting":
        settings.is_annual = find(value, ("continuous", "annual"), "kind of discounting", place) == "annual"
    elif kind == "runs":
        settings.runs = find(value, ("stored", DATA_TABLE), "way to hold the runs", place)
    elif kind == "counting":
        settings.counting = find(value, COUNTINGS, "way of counting", place)
    elif kind in ("threshold", "rate", *WHOLE_NUMBER_SETTINGS):
        _apply_number(settings, kind, row, place)
    elif kind not in MARKOV_SETTINGS:  # the others are expressions, which are read with the cohort
        setattr(settings, kind, value)


def _apply_number(settings: Settings, kind: str, row: Row, place: Place) -> None:
    value = row["value"]
    if kind == "threshold":  # a live number, which is read as the others are
        if not is_number(value):
            raise InputError(place, f"'{value}' is not a number. Write one with no commas, such as 50000.")
    elif kind == "rate":
        per = row["per"] or "1"
        if not is_number(per) or not 0 < float(per) < math.inf:
            raise InputError(place, f"per is '{per}', but must be a number above 0, such as 100000.")
        settings.rates[row["name"]] = Rate(value, float(per))
    else:
        if not (value.isascii() and value.isdigit() and len(value) < 30):
            raise InputError(place, f"'{value}' is not a whole number from 0 up.")
        setattr(settings, kind, int(value))


def _check_key_names(settings: Settings, errors: Errors) -> None:
    """Refuse a dimension or choice whose name could not head a column of parameters or published."""
    taken = {column.name for column in TABLES["parameters"].columns if column.since == 1}
    taken |= {"notes", "figure", "result", "published", "calibrates"}
    for kind, group in (("dimension", settings.dimensions), ("choice", settings.choices)):
        for name in group:
            with errors.caught():
                _check_key_name(kind, name, settings.place(kind, name), taken)


def _check_key_name(kind: str, name: str, place: Place, taken: set[str]) -> None:
    if not NAME.fullmatch(name.replace(" ", "_").replace("-", "_")):
        raise InputError(place, f"'{name}' cannot name a {kind}. Use letters, digits and _.")
    if name.casefold() == SCENARIO and (kind == "choice" or name != SCENARIO):
        raise InputError(place, "only a dimension spelled 'scenario' may have this name. Rename it.")
    header = name.casefold().replace(" ", "_").replace("-", "_")  # as headers are compared
    if header in taken:
        raise InputError(place, f"'{name}' is already the name of a column. Rename the {kind}.")
    taken.add(header)


def _check_sizes(settings: Settings) -> None:
    place = settings.table.place()
    fewer = "Use fewer."
    limits.within(len(settings.dimensions), limits.DIMENSIONS, "dimensions", place, fewer)
    limits.within(len(settings.choices), limits.DIMENSIONS, "choices", place, fewer)
    strata = math.prod(map(len, settings.dimensions.values()))
    limits.within(strata, limits.STRATA, "strata", place, "Merge levels, or split the model.")
    limits.within(len(settings.dimensions.get(SCENARIO, [])), limits.SCENARIOS, "scenarios", place, fewer)
    limits.within(settings.cycles, limits.CYCLES, "cycles", settings.place("cycles"), "Use longer cycles.")
    limits.within(len(settings.totals), limits.TOTALS, "totals", place, fewer)
    sizes = [len(levels) for levels in settings.choices.values()]
    limits.within(max(sizes, default=0), limits.CHOICE_LEVELS, "levels of a choice", place, fewer)
    limits.within(math.prod(sizes), limits.CHOICE_COMBINATIONS, "combinations of choices", place, fewer)


def _check_draws(settings: Settings) -> None:
    limits.within(settings.draws, limits.DRAWS, "draws", settings.place("draws"), "Use fewer.")
    if settings.draws == 1:
        raise InputError(settings.place("draws"), "one draw gives no interval. Use 0 for none, or 2 or more.")
