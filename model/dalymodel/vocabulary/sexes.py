"""The words for the sexes.

Three readers differ, and each knows the words for female and male of the one before:

- A level of the model picks the rows of a life table with no note. It is English, or else a sex of its own.
- A life table's own label may be in another language.
- A download may also have initials, codes and footnotes.
"""

from dalymodel.vocabulary.totals import is_total_label
from dalymodel.vocabulary.words import any_of, bare_spellings, words_in_table

FEMALE, MALE, BOTH = "female", "male", "both"


def _meaning(sex: str, words: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), sex)


_ENGLISH = _meaning(FEMALE, "female females f woman women") | _meaning(MALE, "male males m man men")
_IN_LIFE_TABLES = {
    **_ENGLISH,
    **_meaning(
        FEMALE,
        """w fmle girls weiblich frau frauen femme femmes feminin mujer mujeres femenino feminino mulheres
        femmina femmine donne vrouw vrouwen kvinnor kvinner kvinder naiset kobiety""",
    ),
    **_meaning(
        MALE,
        """mle boys mannlich maennlich manner homme hommes masculin hombre hombres varones masculino homens
        maschio maschi uomini mannen menn mænd miehet mezczyzni""",
    ),
}
_INITIALS = {"v": FEMALE, "k": FEMALE, "h": MALE}  # vrouw, kvinna, homme

# What a level of the model stands for, in lower case. Other and unknown sexes take the table for both.
SEXES = _ENGLISH | dict.fromkeys(("", "both", "all", "persons", "other", "unknown"), BOTH)
# The levels that are the total of the sexes, if they stand beside those.
LEVELS_FOR_BOTH = ("both", "persons", "people", "mf", "btsx", "t")
_BOTH_IN_DOWNLOAD = any_of(
    f"""{" ".join(LEVELS_FOR_BOTH)} b bt both_sex(?:es)? person ambos(?:_(?:los_)?sexos)? les_deux_sexes beide
    (?:males?|men)_(?:and_)?(?:females?|women) (?:females?|women)_(?:and_)?(?:males?|men) mannen_en_vrouwen"""
)


def sex_of_label(label: str) -> str | None:
    """Return FEMALE, MALE or BOTH for a label in a life table, or None if it is none of them."""
    return BOTH if is_total_label(label) else _IN_LIFE_TABLES.get(words_in_table(label))


def sex_of(label: str) -> str | None:
    """Return FEMALE or MALE for a label in a download, or else None. Numbers differ by publisher."""
    for words in bare_spellings(label):
        if sex := _INITIALS.get(words) or _IN_LIFE_TABLES.get(words):
            return sex
    return None


def sexes_of(labels: list[str]) -> list[str | None]:
    """Return the sex of each label in a download. Beside H for hombres, M is mujeres."""
    has_h = "h" in map(str.casefold, labels)
    return [FEMALE if has_h and label.casefold() == "m" else sex_of(label) for label in labels]


def is_both_sexes(label: str) -> bool:
    """Return whether a label in a download stands for both sexes."""
    return any(_BOTH_IN_DOWNLOAD.fullmatch(words) for words in bare_spellings(label))
