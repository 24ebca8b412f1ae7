"""The lines that the outcomes are reported in, and the names in the totals."""

from dalybase.errors import Errors, InputError, find
from dalymodel.definition.model import SUMMARY_RESULTS
from dalymodel.definition.rewards import Reward
from dalymodel.resolve.scope import Scope


def read_lines(scope: Scope, outcomes: list[Reward]) -> tuple[list[str], list[str]]:
    """Return the lines that count and the memo lines, and spell the settings' names as in the tree."""
    settings = scope.settings
    for outcome in outcomes:
        if outcome.line in SUMMARY_RESULTS or outcome.line in settings.totals:
            cause = f"'{outcome.line}' is the name of a total. Give the line another name."
            raise InputError(outcome.line_place, cause)
    in_tree = dict.fromkeys(outcome.line for outcome in outcomes)

    def respelled(lines: list[str], setting: str, name: str = "") -> list[str]:
        found = []
        with Errors() as errors:
            for line in lines:
                with errors.caught():
                    found.append(find(line, in_tree, "line", settings.place(setting, name)))
        return list(dict.fromkeys(found))

    memo = respelled(settings.memo, "memo")
    ordered = dict.fromkeys([*respelled(settings.lines, "line"), *in_tree])
    counted = [line for line in ordered if line not in memo]
    if memo and not counted:
        raise InputError(
            settings.place("memo"),
            "every line is listed under memo, so none counts in the DALYs. Take one off.",
        )
    for total, members in settings.totals.items():
        if total in SUMMARY_RESULTS:
            cause = f"'{total}' is worked out for every model. Give the total another name."
            raise InputError(settings.place("total", total), cause)
        settings.totals[total] = respelled(members, "total", total)
    return counted, memo
