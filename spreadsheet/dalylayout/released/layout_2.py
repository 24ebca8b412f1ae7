"""Completes the record of a workbook of layout 2, which release 1.1 wrote."""

from dataclasses import asdict
from typing import Any

from dalylayout.wording import WORDING


def completed(content: dict[str, Any]) -> dict[str, Any]:
    """Return the record with all that today's has."""
    return content | {"wording": _with_later_phrases(content["wording"], asdict(WORDING))}


def _with_later_phrases(recorded: dict[str, Any], today: dict[str, Any]) -> dict[str, Any]:
    """No formula of the workbook gives a later phrase, but the validator works out the later blocks too."""
    phrases = today | recorded
    for name, group in today.items():
        if isinstance(group, dict):
            phrases[name] = group | phrases[name]
    return phrases
