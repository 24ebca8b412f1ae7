"""What a report is written from: the results, those under every other choice, and the validation."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from dalybase.errors import InputError, Note
from dalybook._results.views import shown_comparator, shown_scenario, shown_total
from dalycheck.findings import WorkbookReport
from dalycheck.reference.published import calibrated_in_other_tables
from dalycheck.reference.results import ModelResults
from dalymodel.definition.cohort import CohortReward
from dalymodel.definition.doubts import Doubts
from dalymodel.definition.expressions import Input
from dalymodel.definition.model import Model

_NOT_STALE = " This concerns only the workbook: the numbers in this report were calculated afresh."


@dataclass(frozen=True)
class Level:
    """A level of a choice, with all other choices as in the base case."""

    name: str
    is_base_case: bool
    results: ModelResults | None  # None if the model is not valid there
    problem: str = ""


@dataclass
class Study:
    results: ModelResults
    earlier: Doubts | None  # as for ModelResults
    validation: WorkbookReport  # of a workbook that has exactly these inputs
    workbook: str  # the name of the source, if that is one
    overrides: list[str]  # in words, such as `discount_rate = 0.03`
    _others: dict[tuple[int, ...], ModelResults] = field(default_factory=dict)  # by their choices

    @property
    def model(self) -> Model:
        return self.results.model

    @property
    def total(self) -> str:
        """The total of DALYs that the model shows."""
        return shown_total(self.model)

    @property
    def total_position(self) -> int:
        """On the last axis of the results."""
        return self.results.names.index(self.total)

    @property
    def total_in_words(self) -> str:
        """Such as `DALYs`, `YLL` or `DALYs (Without deaths)`."""
        return {"DALY": "DALYs", "YLL": "YLL", "YLD": "YLD"}.get(self.total, f"DALYs ({self.total})")

    @property
    def scenarios(self) -> list[str]:
        return self.model.strata.scenarios

    @property
    def compares(self) -> bool:
        return len(self.scenarios) > 1

    @property
    def comparator(self) -> int:
        return shown_comparator(self.model)

    @property
    def scenario(self) -> int:
        """The one that the model shows."""
        return shown_scenario(self.model)

    @property
    def under_scenario(self) -> str:
        """Such as ` under No vaccine`, or "" if there is no other scenario."""
        return f" under {self.scenarios[self.scenario]}" if self.compares else ""

    @property
    def with_intervals(self) -> str:
        """The end of a caption."""
        return ", with 95% uncertainty intervals" if self.model.drawn else ""

    @property
    def scenario_word(self) -> str:
        return "strategy" if self.model.economics else "scenario"

    @property
    def cohort_rewards(self) -> list[CohortReward]:
        return self.model.cohort.rewards if self.model.cohort else []

    @property
    def cohort_gives(self) -> set[str]:
        """The kinds of those rewards."""
        return {reward.kind for reward in self.cohort_rewards}

    @property
    def has_costs(self) -> bool:
        return bool(self.model.economics and self.model.economics.categories)

    @property
    def has_icers(self) -> bool:
        return bool(self.compares and self.has_costs and self.model.economics and self.model.economics.effect)

    @property
    def has_net_benefit(self) -> bool:
        """Whether strategies can be ranked in money: at a threshold, or by their costs alone."""
        economics = self.model.economics
        if not (economics and self.has_costs and self.compares):
            return False
        return not economics.effect or isinstance(economics.threshold, Input)

    @cached_property
    def levels(self) -> dict[str, list[Level]]:
        """The levels of each choice that has several."""
        return {
            choice: [self._level(choice, name) for name in levels]
            for choice, levels in self.model.settings.choices.items()
            if len(levels) > 1
        }

    def _level(self, choice: str, name: str) -> Level:
        try:
            results = self.under({choice: name})
        except InputError as error:
            return Level(name, False, None, error.cause)
        return Level(name, results is self.results, results)

    def under(self, levels: dict[str, str]) -> ModelResults:
        """Return the results with some choices at these levels, or raise InputError if that is not valid."""
        inputs, options = self.model.inputs, self.model.settings.choices
        choices = inputs.choices | {name: options[name].index(level) for name, level in levels.items()}
        if choices == inputs.choices:
            return self.results
        key = tuple(choices.values())
        if key not in self._others:
            model = replace(self.model, inputs=replace(inputs, choices=choices))
            self._others[key] = ModelResults(model, self.earlier)
        return self._others[key]

    @property
    def open_warnings(self) -> list[str]:
        """The model's that are not accepted, then those that validation has about the workbook itself."""
        notes = self.results.notes
        of_workbook = [
            finding.message + (_NOT_STALE if finding.kind == "stale-value" else "")
            for finding in self.validation.findings
            if finding.severity == "warning" and not any(note.text[1:] in finding.message for note in notes)
        ]
        return [str(note) for note in open_notes(self.results)] + of_workbook


def open_notes(results: ModelResults) -> list[Note]:
    return [note for note in results.notes if results.model.settings.is_open(note)]


def calibrated_inputs(results: ModelResults) -> list[str]:
    """Return the name of each calibrated row that bears on the results. Summary counts the same."""
    model = results.model
    parameters = model.source.rows("parameters")
    in_use = sorted(model.inputs.calibrated & results.point.in_use.rows)
    names = [model.captions.parameter(parameters[row]["name"]).label for row in in_use]
    return names + [f"the table {name}" for name in calibrated_in_other_tables(model)]
