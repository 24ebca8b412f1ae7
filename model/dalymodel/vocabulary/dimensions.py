"""Which of a model's own dimensions are of age and of sex, going by their names.

Numbers and the layout of a workbook depend on these answers, so fewer names count than in a download.
"""

import re
from collections.abc import Sequence


def is_named_age(dimension: str) -> bool:
    return dimension.casefold().startswith("age")


def is_named_sex(dimension: str) -> bool:
    return dimension.casefold() in ("sex", "gender")


def age_and_sex_among(dimensions: Sequence[str]) -> tuple[str, str] | None:
    """Return the first dimensions that have age and sex as a word of their names, if there are both."""
    words = {name: set(re.findall(r"[^\W_]+", name.casefold())) for name in dimensions}
    ages = [name for name in dimensions if words[name] & {"age", "ages", "agegroup", "ageband"}]
    sexes = [name for name in dimensions if any(map(is_named_sex, words[name])) and name not in ages]
    return (ages[0], sexes[0]) if ages and sexes else None
