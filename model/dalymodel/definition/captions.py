"""What a reader sees in place of the name of a parameter or a choice: its label and its group."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from dalymodel.definition.settings import Settings
from dalymodel.definition.tables import Row, Table


@dataclass(frozen=True)
class Caption:
    name: str  # as the model spells it, such as `p_hospital (70+)`
    label: str  # such as `Risk of admission (70+)`. The name, if there is no label
    group: str
    with_name: str  # for tracing a formula: `Risk of admission [p_hospital (70+)]`, or the name alone


class Captions:
    """A model's captions. They are for people only: no key, defined name or random number follows them."""

    def __init__(self, parameters: Table, settings: Settings) -> None:
        self._settings = settings
        self._choice_labels = _told_apart(settings.labels)
        rows_of: dict[str, list[Row]] = {}
        for row in parameters.rows:
            rows_of.setdefault(row["name"], []).append(row)
        shared = {name: _shared_label(parameters, rows) for name, rows in rows_of.items()}
        self._labels = _told_apart(shared)
        self._row_labels: dict[str, str] = {}  # of the rows that have a label of their own
        for row in parameters.rows:
            label = parameters.standard_cell(row, "label")
            if label and label != shared[row["name"]]:
                self._row_labels[parameters.describe(row)] = label
        self._groups = parameter_groups(parameters)

    def parameter(self, name: str) -> Caption:
        """Return the caption of a parameter, or of one of its rows. Any other quantity keeps its name.

        A row is named as in `p_hospital (70+)`, which is the `label` of an `Uncertain` and of a `Bar`.
        """
        parameter, bracket, levels = name.partition(" (")
        label = self._row_labels.get(name) or self._labels.get(parameter, "")
        return _caption(name, label, self._groups.get(parameter, ""), bracket + levels)

    def with_names(self, names: Iterable[str]) -> list[str]:
        """Return each parameter's or row's label with its name, as the sheets of calculations show them."""
        return [self.parameter(name).with_name for name in names]

    def choice(self, name: str) -> Caption:
        return _caption(name, self._choice_labels.get(name, ""), self._settings.groups.get(name, ""))

    def choices_by_group(self) -> dict[str, list[Caption]]:
        """Return the choices of each group, starting with those that have none."""
        groups: dict[str, list[Caption]] = {}
        for caption in sorted(map(self.choice, self._settings.choices), key=lambda one: bool(one.group)):
            groups.setdefault(caption.group, []).append(caption)
        return groups


def parameter_groups(parameters: Table) -> dict[str, str]:
    """Return the group of each parameter that has one: the first that any of its rows gives."""
    groups: dict[str, str] = {}
    for row in parameters.rows:
        if group := parameters.standard_cell(row, "group"):
            groups.setdefault(row["name"], group)
    return groups


def _caption(name: str, label: str, group: str, levels: str = "") -> Caption:
    label = " ".join(label.split())  # a cell may hold line breaks
    if not label or label + levels == name:
        return Caption(name, name, group, name)
    return Caption(name, label + levels, group, f"{label} [{name}]")


def _shared_label(parameters: Table, rows: list[Row]) -> str:
    """Return the label that serves all of a parameter's rows, or "" if there is none.

    Where the rows disagree, only one with no keys can speak for the others.
    """
    labelled = [row for row in rows if parameters.standard_cell(row, "label")]
    if len({row["label"] for row in labelled}) > 1:
        labelled = [row for row in labelled if not any(row[key] for key in parameters.key_columns)]
    return labelled[0]["label"] if labelled else ""


def _told_apart(labels: dict[str, str]) -> dict[str, str]:
    """Return each name's label, with the name added if another has the same label."""
    uses = Counter(label.casefold() for label in labels.values())
    return {
        name: label if uses[label.casefold()] == 1 else f"{label} ({name})"
        for name, label in labels.items()
        if label
    }
