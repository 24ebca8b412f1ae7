"""Every input, as it was typed, with its distribution, provenance and source."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dalybook._report.document import Document, Ref
from dalybook._report.methods import distribution_name
from dalybook._report.study import Study
from dalybook._report.tree_figure import OUTCOME_NAMES
from dalybook._report.wording import as_typed, capitalised, given, joined
from dalybook._results.cycles import COUNTED
from dalybook._results.trace import entered_states, state_labels
from dalylayout.contents import node_labels
from dalymodel.definition.account import Account
from dalymodel.definition.cohort import Cohort
from dalymodel.definition.data_tables import table_call
from dalymodel.definition.model import Rule, Uncertain
from dalymodel.definition.schemas import COUNTING_ERROR, QALY_LUMP, distribution_words
from dalymodel.definition.tables import Row, Table, is_number

_MOST_DATA_ROWS = 2000  # some fifty pages
_REPEATED = "As above"
_SHORTEST_TO_ABBREVIATE = 25  # letters of a source
_PER_CASE = {"lump": "YLD per case", QALY_LUMP: "QALYs per case"}
_CAPTIONS = {
    "costs": "Costs for each person at a node: once or, with years, in each year. Delays are in years.",
    "curves": "Recovery curves. Times are in each curve's own unit.",
    "points": "Observed shares still ill, to which curves are fitted.",
    "symptoms": "Symptoms: their prevalence, disability weight and duration in years.",
    "correlations": "Rank correlations between draws.",
    "benchmarks": "The burden of other causes, and the scale by which each is multiplied.",
}
_COSTS_WITH_A_COHORT = (
    "Costs for each person: at a node, once or, with years, in each year; in a state, for each year; and on "
    "a move, each time. Delays are in years, and a node's cost with none has that of the node, if any."
)
_CLOCKS = (
    "In formulas, cycle() is the number of the cycle, from 1; time() is the years since entering the cohort; "
    "current_age() is the age at entering plus those; and cycles_in_state() is 1 in a person's first cycle "
    "in a state."
)
_HEADINGS_WITH_A_COHORT = {
    "node": "Node, state or move",
    "probability": "Probability per cycle",
    "rate": "Rate per year",
    "tunnel": "Tunnel (cycles)",
}
# The names of the `first` and `second` of a fitted distribution.
_FITTED = {
    "beta": ("α", "β"),
    "gamma": ("shape", "scale"),
    "lognormal": ("μ", "σ"),
    "pert": ("α", "β"),
}


def add(document: Document, study: Study) -> None:
    tables = study.model.source.tables
    document.heading("Inputs", "inputs", level=1)
    document.say(
        "Inputs are given as the model has them, to ten significant figures at most. Formulas refer to a "
        "parameter by its name, which is in square brackets where it also has a label. An entry that names "
        "no stratum or option holds wherever no more specific entry does.",
        f" {_CLOCKS}" if study.model.cohort else "",
    )
    _parameters(document, study)
    document.heading("The tree", "tree inputs")
    _nodes(document, study)
    if study.model.cohort:
        _cohort(document, study, study.model.cohort)
    others = [
        table for name, table in tables.items() if table.rows and name in _CAPTIONS and not table.is_data
    ]
    if others or study.model.life_tables.series or study.model.source.standard_rows("lookups"):
        document.heading("Further inputs", "further inputs")
    for table in others:
        caption = _CAPTIONS[table.name]
        if table.name == "costs" and study.model.cohort:
            caption = _COSTS_WITH_A_COHORT
        elif table.name == "costs" and table.format >= 3:
            caption += " A cost with no delay has that of its node's outcome, if any."
        _whole_table(document, study, table, caption)
    _life_tables(document, study)
    _lookups(document, study)
    if data := [table for table in tables.values() if table.is_data and table.rows]:
        document.heading("Data tables", "data tables")
    for table in data:
        _whole_table(document, study, table, f"The data table “{table.name}”.")
    if study.model.source.accounts:
        document.heading("Imported files", "imports")
    for account in study.model.source.accounts:
        _account(document, account)


def _source(row: Row, above: Row | None) -> str:
    """Return a row's source with its notes, or a word for both if the row above has the same."""
    text = "\n".join(filter(None, (row["source"], row["notes"])))
    is_repeated = above is not None and (above["source"], above["notes"]) == (row["source"], row["notes"])
    return _REPEATED if is_repeated and len(text) >= _SHORTEST_TO_ABBREVIATE else text


def _parameters(document: Document, study: Study) -> None:
    model, table = study.model, study.model.source.tables["parameters"]
    document.heading("Parameters", "parameters")
    rules = {rule.row: rule for quantity in model.quantities.values() for rule in quantity.rules}
    groups: dict[str, dict[str, list[int]]] = {}
    for index, row in enumerate(table.rows):
        group = model.captions.parameter(row["name"]).group
        groups.setdefault(group, {}).setdefault(row["name"], []).append(index)
    for group, parameters in groups.items():
        rows, above = [], None
        for index in (index for indexes in parameters.values() for index in indexes):
            row = table.rows[index]
            name = _name(study, row)
            rows.append(
                [
                    row["name"] if above and _name(study, above) == name else name,
                    _applies_to(study, row),
                    _value(study, row, rules.get(index)),
                    _uncertainty(study, row, rules.get(index)),
                    capitalised(row["provenance"]) or "Not stated",
                    _source(row, above) or "Not stated",
                ]
            )
            above = row
        if group:
            caption = f"Parameters: {group}."
        else:
            caption = "Parameters." if len(groups) == 1 else "Other parameters."
        header = ["Parameter", "For", "Value", "Uncertainty", "Provenance", "Source"]
        document.table("parameter table", caption, header, rows)
    if any(row.lower and row.distribution for row in study.model.uncertain):
        document.say(
            "Bounds are the extremes of a uniform or PERT distribution. A beta, gamma, normal or lognormal "
            "that is fitted to bounds takes them as a 95% interval, and matches its width but not always its "
            "ends. μ and σ are on the logarithmic scale.",
            style="note",
        )


def _name(study: Study, row: Row) -> str:
    """Return a row's label and unit, with the parameter's name below them."""
    table, name = study.model.source.tables["parameters"], row["name"]
    described = table.describe(row)
    label = study.model.captions.parameter(described).label.removesuffix(described.removeprefix(name))
    unit = f" ({row['unit']})" if row["unit"] else ""
    return f"{name}{unit}" if label == name else f"{label}{unit}\n[{name}]"


def _applies_to(study: Study, row: Row) -> str:
    keys = [key for key in study.model.source.tables["parameters"].key_columns if row[key]]
    choices = study.model.settings.choices
    return ", ".join(f"option “{row[key]}”" if key in choices else row[key] for key in keys)


def _value(study: Study, row: Row, rule: Rule | None) -> str:
    """Return a number, or a formula with its result if that is the same in every stratum."""
    if call := table_call(row["value"]):
        name, column = call
        return f"Data table “{name}”" + (f", column “{column}”" if column else "")
    if is_number(row["value"]) or rule is None:
        return as_typed(row["value"])
    if study.model.clocks_of(rule.value):
        return f"{row['value']}\n(changes by cycle)"
    results = np.unique(study.results.point.value(rule.value))
    is_in_use = rule.row in study.results.point.in_use.rows
    if not row["value"] or (is_in_use and len(results) == 1):
        return " = ".join(filter(None, (row["value"], given(results[0], 4))))
    return row["value"]


def _uncertainty(study: Study, row: Row, rule: Rule | None) -> str:
    kind, is_apart = distribution_words(row["distribution"])
    name = capitalised(distribution_name(kind))
    if kind and table_call(row["value"]):
        spread = "counting error" if kind == COUNTING_ERROR else "from the table's bounds"
        return f"{name} {spread}; rows drawn {'independently' if is_apart else 'together'}"
    if not (rule and rule.uncertain):
        return ""
    lines = [f"{as_typed(row['lower'])} to {as_typed(row['upper'])}"] if row["lower"] else []
    if row["sd"]:
        lines.append(f"SD {as_typed(row['sd'])}")
    lines.append(f"{name} {_fitted(study, rule.uncertain)}".strip() if kind else "One-way analysis only")
    return "\n".join(lines)


def _fitted(study: Study, row: Uncertain) -> str:
    fitted = study.results.distributions[row]
    if row.group:
        return f"(group “{row.group}”, α {given(fitted.first, 4)})"
    if fitted.kind == "normal":
        return "" if row.sd else f"(SD {given(fitted.sd, 4)})"
    if fitted.kind not in _FITTED:
        return ""
    first, second = _FITTED[fitted.kind]
    return f"({first}\xa0{given(fitted.first, 4)}, {second}\xa0{given(fitted.second, 4)})"


def _nodes(document: Document, study: Study) -> None:
    model, labels = study.model, node_labels(study.model)
    people, outcomes = [], []
    entered = entered_states(model.cohort) if model.cohort else {}
    for node in model.nodes.values():
        row, label = model.source.rows("tree")[node.row], labels[node.name]
        share = "The rest" if node.rest else as_typed(row["share"])
        parent = labels[node.parent] if node.parent else ""
        count, state = as_typed(row["count"]), entered.get(node.name, "")
        people.append([label, parent, node.split, share, count, state, node.strategy, row["notes"]])
        if row["outcome"]:
            kind = row["outcome"]
            outcome = _PER_CASE.get(kind) or OUTCOME_NAMES.get(kind, "QALYs")
            numbers = [as_typed(row[column]) for column in ("weight", "years", "onset_age", "delay")]
            line = f": {node.outcome.line}" if node.outcome else ""
            outcomes.append([label, outcome + line, *numbers])
    header = [
        "Node",
        "Parent",
        "Split",
        "Share of the parent",
        "Count in each stratum",
        "Enters the cohort in",
        "Only in",
        "Notes",
    ]
    note = "A number that is typed in the tree is fixed, and has no source of its own."
    document.table("nodes", "The people at each node.", header, people, note=note)
    if outcomes:
        weight = "Weight or utility" if model.economics and model.economics.has_qalys else "Disability weight"
        header = ["Node", "Outcome", weight, "Years", "Age at onset", "Delay (years)"]
        note = "A year has 365.25 days or 12 months."
        if any(outcome.kind == "lump" for outcome in model.outcomes):
            note += " For YLD per case, the years are the DALYs of one case."
        if any(row["outcome"] == QALY_LUMP for row in model.source.rows("tree")):
            note += " For QALYs per case, the years are the QALYs of one case, already discounted."
        document.table("node outcomes", "The outcome of each node that has one.", header, outcomes, note=note)


def _cohort(document: Document, study: Study, cohort: Cohort) -> None:
    model, labels = study.model, node_labels(study.model)
    document.heading("States and moves", "cohort inputs")
    typed = {row["setting"]: as_typed(row["value"]) for row in model.source.rows("model")}
    settings = [
        ["Cycles", f"{cohort.cycles:,}"],
        ["Length of a cycle (years)", typed.get("cycle_length", "1")],
        ["Time horizon (years)", typed.get("horizon", "The end of the last cycle")],
        ["Counting", capitalised(COUNTED[cohort.counting])],
    ]
    document.table("cycles", "The cycles of the cohort.", ["Setting", "Value"], settings)
    entries = []
    for node, state in entered_states(cohort).items():
        row = model.source.rows("tree")[model.nodes[node].row]
        entries.append([labels[node], state, as_typed(row["onset_age"]), as_typed(row["delay"])])
    header = ["Node", "Enters in", "Age at entering", "Delay (years)"]
    note = "A year has 365.25 days or 12 months."
    document.table("entries", "Who enters the cohort.", header, entries, note=note)
    states, moves = model.source.tables["states"], model.source.tables["transitions"]
    columns = ["state", "label", "disability_weight", "utility", "tunnel", "line", "provenance"]
    _whole_table(document, study, states, "The states of the cohort.", columns)
    # In two tables, as both of its formulas may be long.
    columns = [*moves.schema.identity, "probability", "rate", "provenance"]
    _whole_table(document, study, moves, "The moves between states. Whoever makes none stays.", columns)
    if fatal := [row for row in moves.rows if row["years_lost"]]:
        columns = [*moves.schema.identity, "years_lost", "line"]
        _whole_table(
            document, study, replace(moves, rows=fatal), "The years of life lost by a move.", columns
        )


def _whole_table(
    document: Document, study: Study, table: Table, caption: str, only: Sequence[str] = ()
) -> None:
    """Add a table with all its columns, or with `only` some and the source."""
    every = table.columns if table.is_data else table.schema.columns
    columns = [name for name in only or every if name != "notes"]
    if "source" not in columns:
        columns.append("source")
    columns.sort(key=lambda name: name not in table.schema.identity)
    cohort = study.model.cohort
    labels = node_labels(study.model) | (state_labels(cohort) if cohort else {})

    def cell(row: Row, above: Row | None, column: str) -> str:
        if column == "source" and column not in table.key_columns:
            return _source(row, above)
        if column in ("node", "from", "to") and not table.is_data:
            return labels.get(row[column], row[column])
        return as_typed(row[column]) if column in table.schema.numeric else row[column]

    shown = table.rows[:_MOST_DATA_ROWS]
    rows = [
        [cell(row, above, name) for name in columns]
        for above, row in zip([None, *shown], shown, strict=False)
    ]
    headings = _HEADINGS_WITH_A_COHORT if cohort else {}
    header = (
        columns
        if table.is_data
        else [headings.get(name) or capitalised(name.replace("_", " ")) for name in columns]
    )
    notes = []
    if len(shown) < len(table.rows):
        notes.append(_cut_short(len(table.rows)))
    if table.is_data:
        calls = ((row["name"], table_call(row["value"])) for row in study.model.source.rows("parameters"))
        readers = dict.fromkeys(name for name, call in calls if call and call[0] == table.name)
        notes.append(
            f"Units, distributions and sources are with the parameters that read it: {joined(readers)}."
        )
    document.table(
        f"input {table.name}",
        caption,
        header,
        rows,
        note=" ".join(notes),
        label_columns=len(table.schema.identity),
        most_columns=8 if table.is_data else len(columns),
    )


def _cut_short(rows: int) -> str:
    return f"These are the first {_MOST_DATA_ROWS:,} of {rows:,} rows. The workbook has them all."


@dataclass
class _Series:
    """A column of a life table or of a lookup, as typed."""

    values: dict[str, str] = field(default_factory=dict)  # by the age or the number that they belong to
    sources: list[str] = field(default_factory=list)

    def add(self, row: Row, name: str, x: str, y: str) -> None:
        """Take a row. The other arguments are its columns."""
        self.values[as_typed(row[x])] = as_typed(row[y])
        source = f"{row['source'] or 'no source stated'} ({row['provenance'] or 'provenance not stated'})"
        self.sources.append(f"{row[name]}: {source}.")


def _life_tables(document: Document, study: Study) -> None:
    """Add the life tables that the model names."""
    columns: dict[str, _Series] = {}  # by table and sex
    for row in study.model.source.rows("life_tables"):
        if row["table"] in study.model.life_tables.series:
            title = row["table"] if row["sex"] in ("", "both") else f"{row['table']}, {row['sex']}"
            columns.setdefault(title, _Series()).add(row, "table", "exact_age", "life_expectancy")
    _side_by_side(document, "life tables", "Years of life left at each exact age", "Age", columns)


def _lookups(document: Document, study: Study) -> None:
    source = study.model.source
    columns: dict[str, _Series] = {}  # by lookup and levels
    for row in source.standard_rows("lookups"):
        title = ", ".join([row["lookup"], *source.tables["lookups"].keys_of(row).values()])
        columns.setdefault(title, _Series()).add(row, "lookup", "from", "value")
    subject = "Lookups, in which each value holds from its row up to the next"
    _side_by_side(document, "lookups", subject, "From", columns)


def _side_by_side(
    document: Document, key: str, subject: str, first_heading: str, columns: dict[str, _Series]
) -> None:
    """Add a table for each set of series that have the same first column."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for title, series in columns.items():
        alike.setdefault(tuple(series.values), []).append(title)
    for points, titles in alike.items():
        rows = [[x, *(columns[title].values[x] for title in titles)] for x in points[:_MOST_DATA_ROWS]]
        notes = list(dict.fromkeys(source for title in titles for source in columns[title].sources))
        if len(rows) < len(points):
            notes.append(_cut_short(len(points)))
        header = [first_heading, *titles]
        if len(titles) <= 2 and len(rows) > 40:  # a table by single years would fill pages with little
            header, rows = header * 3, _folded(rows, 3)
        document.table(key, f"{subject}: {joined(titles)}.", header, rows, note=" ".join(notes))


def _folded(rows: list[list[str]], parts: int) -> list[list[str]]:
    """Return the rows cut into parts that stand side by side."""
    length = -(-len(rows) // parts)
    padded = rows + [[""] * len(rows[0])] * (parts * length - len(rows))
    return [[cell for row in padded[index::length] for cell in row] for index in range(length)]


def _account(document: Document, account: Account) -> None:
    key = f"account of {account.title}"
    document.say(f"{account.title} was read as follows (", Ref(key), ").")
    checksums = [f"The SHA-256 checksum of {file} is {checksum}." for file, checksum in account.files.items()]
    for step in (*account.steps, *checksums):
        document.say(step, style="item")
    rows = [[label, f"{cells:,}" if cells else "", given(amount)] for label, cells, amount in account.entries]
    document.table(
        key,
        f"What became of the downloaded numbers of “{account.name}”.",
        ["Step", "Cells", "Amount"],
        [*rows, ["Kept", "", given(account.kept)]],
        note="This is the account of the import. An edit made afterwards in a workbook is not in it.",
        totals=[len(rows)],
    )
