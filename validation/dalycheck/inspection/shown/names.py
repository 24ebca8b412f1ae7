"""Whether a label names a scenario, a level, a line or a limit, also after it was retyped."""

import re
from collections.abc import Iterable
from functools import lru_cache

from dalymodel.definition.model import Model

# Words that can stand next to a name and leave its meaning alone.
_NEUTRAL = re.compile(
    r"the|of|for|in|by|and|scenario|strategy|arm|group|ages?|aged|years?|old|total|all|dalys?|burden"
    r"|limit|bound|interval|ui|share|results?|people"
)
_NEGATION = re.compile(r"no|not|non|none|without|excl|excluding|except|less|minus|before|vs|versus")
MAGNITUDE = re.compile(r"k|m|mn|bn|thousands?|millions?|billions?|hundreds?|per|percent|%|‰")
# The number of a table in a paper, a year, and the limits of our intervals.
_HARMLESS_NUMBERS = re.compile(r"\b(?:(?:table|figure|fig\.) s?\d+|20\d\d\b|(?:95|2\.5|97\.5) ?%)")
_WORD = re.compile(r"\d+(?:[.,]\d+)*|[^\W\d_]+|[%‰<>≤≥+]")
_CLAUSE_END = re.compile(r"[:;,()\[\]]| - |\. ")
_NAME = "\0"  # stands in for a name, which may have punctuation of its own


@lru_cache(maxsize=10_000)
def plain(text: str) -> str:
    """Return text without its differences in letter case, spacing and dashes."""
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).casefold().split())


def _marked(text: str, name: str) -> str:
    """Return plain text with a mark wherever the name or its plural stands as whole words."""
    return re.sub(rf"(?<!\w){re.escape(plain(name))}s?(?!\w)", _NAME, text)


def names(text: str, name: str, others: Iterable[str] = ()) -> bool:
    """Return whether the text has the name, and not only as a part of one of the `others`."""
    if text == name:
        return True
    text, name = plain(text), plain(name)
    if name not in text:
        return False
    # `No campaign` contains `campaign`, but names another scenario.
    for other in map(plain, others):
        if other != name and name in other and text != name:
            text = _marked(text, other).replace(_NAME, " ")
    return _NAME in _marked(text, name)


class Vocabulary:
    """The names in a model, by which a harmless rewording is told from a label that misleads."""

    def __init__(self, model: Model) -> None:
        levels = [level for levels in model.strata.dimensions.values() for level in levels]
        labels = [node.label for node in model.nodes.values()]
        things = [*levels, *model.strata.summed, *model.result_names, *labels, *model.settings.rates]
        self.dimensions = model.strata.summed
        self.names = {name for name in (*things, "lower", "upper") if name}

    def is_in(self, text: str) -> bool:
        return any(names(text, name) for name in self.names)

    def adds_meaning(self, built: str, now: str, others: Iterable[str] = ()) -> bool:
        """Return whether a retyped label brings in a name, another row or column, a number or a scale."""
        known = (name for name in self.names if not _NEUTRAL.fullmatch(plain(name)))
        if any(name and names(now, name) and not names(built, name) for name in (*known, *others)):
            return True
        # `Lower (2.5%)` may lose its number, but not get another.
        has_lost_number = any(word[0].isdigit() for word in _new_words(now, plain(built)))
        text = plain(now) if has_lost_number else _HARMLESS_NUMBERS.sub(" ", plain(now))
        new_words = _new_words(built, text) - ({"%"} if names(built, "share") else set())
        return any(word[0].isdigit() or MAGNITUDE.fullmatch(word) for word in new_words)

    def loses_dimension(self, built: str, now: str) -> bool:
        return any(names(built, name) and not names(now, name) for name in self.dimensions)

    def keeps_name(self, built: str, now: str, name: str, others: Iterable[str] = ()) -> bool:
        """Return whether a retyped label still stands for the name.

        `Campaign (booster)` and `Campaign scenario` do. `Without campaign` and `Late campaign` do not.
        """
        others = list(others)
        if not names(now, name, others) or self.adds_meaning(built, now, others):
            return False
        for clause in _CLAUSE_END.split(_marked(plain(now), name)):
            new_words = _new_words(built, clause)
            if any(map(_NEGATION.fullmatch, new_words)):
                return False
            if _NAME in clause and not all(map(_NEUTRAL.fullmatch, new_words)):
                return False
        return True


def _new_words(built: str, plain_text: str) -> set[str]:
    return set(_WORD.findall(plain_text)) - set(_WORD.findall(plain(built)))
