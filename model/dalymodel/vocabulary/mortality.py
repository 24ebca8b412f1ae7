"""Which of a life table's measures of mortality a header or a label names."""

import re

from dalymodel.vocabulary.headers import says_life_expectancy
from dalymodel.vocabulary.words import any_of, words_of

DEATH_RATE, PROBABILITY, SURVIVORS = "rate", "probability", "survivors"  # mx, qx and lx
YEARLY_PROBABILITY = "yearly probability"  # of dying within one year, however wide the band of ages
MEASURES = (DEATH_RATE, PROBABILITY, YEARLY_PROBABILITY, SURVIVORS)  # the most direct first

# As in qx, nMx or q(x,n). Letter case matters: Lx is not lx, and MX is Mexico.
_SYMBOL = re.compile(r"(?<![^\W\d_])n?([mMqQlLdpTSa])[ _(]?x(?![^\W\d_])")
_BY_LETTER = {"m": DEATH_RATE, "M": DEATH_RATE, "q": PROBABILITY, "Q": PROBABILITY, "l": SURVIVORS}
# `Death rate` and `mortality rate` are not among these, as actuaries use them for qx.
_BY_WORDS = {
    DEATH_RATE: any_of("central_(?:death_|mortality_)?rate deathrate"),
    PROBABILITY: any_of(
        """probability_of_(?:dying|death) death_probability probdeath sterbewahrscheinlichkeit sterftekans
        probabilidad_de_(?:muerte|morir) quotients?_de_mortalite"""
    ),
    SURVIVORS: any_of("survivors survivants supervivientes uberlebende number_of_lives"),
}
_OVER_THE_BAND = re.compile(r"\bnqx\b|\bq x n\b|\bx and x n\b")
_SPAN = re.compile(r"\b(\d+) ?qx\b|\b(?:within|next|in|over) (\d+) years\b|\b(\d+) year (?:probab|risk)")
_OF_HEALTH = any_of(r"healthy? hale hly disability adjusted")
_MORTALITY = any_of(r"mort\w* deaths? dying n?[mq]x")


def measure_named(text: str) -> str:
    """Return DEATH_RATE, PROBABILITY or SURVIVORS, or empty text if the words do not settle it."""
    if symbol := _SYMBOL.search(text):
        return _BY_LETTER.get(symbol[1], "")
    return next((measure for measure, words in _BY_WORDS.items() if words.search(words_of(text))), "")


def names_other_measure(text: str) -> bool:
    """Return whether a text names a column of a life table that is none of these, such as dx, Lx or ex."""
    return not measure_named(text) and (bool(_SYMBOL.search(text)) or says_life_expectancy(text))


def most_direct(texts: list[str], wanted: str) -> list[str]:
    """Return those that name the wanted measure. If none is wanted, that is the most direct one there."""
    measures = [PROBABILITY if wanted == YEARLY_PROBABILITY else wanted] if wanted else MEASURES
    for measure in measures:
        if naming := [text for text in texts if measure_named(text) == measure]:
            return naming
    return []


def says_over_the_band(text: str) -> bool:
    """Return whether a probability is said to be that of dying anywhere in a band of ages, as nqx is."""
    return bool(_OVER_THE_BAND.search(words_of(text)))


def stated_span(text: str) -> int | None:
    """Return the years that a probability is said to be for, as 5qx is for 5."""
    found = _SPAN.search(words_of(text))
    return int(next(filter(None, found.groups()))) if found else None


def says_years_left(text: str) -> bool:
    """Return whether a text names the life expectancy itself, and not the healthy part of it."""
    return says_life_expectancy(text) and not _OF_HEALTH.search(words_of(text))


def says_mortality(text: str) -> bool:
    return bool(_MORTALITY.search(words_of(text)))
