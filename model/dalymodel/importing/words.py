"""The words in which publishers write sexes, totals, unknowns, periods and the names of their columns."""

import re
import unicodedata
from functools import lru_cache

from dalymodel.vocabulary.labels import is_total_label, is_unknown_label, sex_of_label
from dalymodel.vocabulary.stated_units import unit_in_text

FEMALE, MALE = "female", "male"


def _any_of(words: str) -> re.Pattern[str]:
    """Return a pattern for any of these patterns, which are parted by white space. _ stands for a space."""
    return re.compile(r"\b(?:" + "|".join(word.replace("_", " ") for word in words.split()) + r")\b")


_INITIALS = {"v": FEMALE, "k": FEMALE, "h": MALE}  # vrouw, kvinna, homme
# What may follow a word for a total. Anything else, as in `All other causes`, is not one.
_OF_EVERYTHING = _any_of(
    """ages? groups? years? sex(?:es)? genders? persons? people population regions? areas? causes? of deaths?
    countries states races? origins? months? weeks? combined leeftijd(?:en)? mannen_en_vrouwen las los
    edades idades alter(?:sgruppen)? confondus eta sexos (?:males?|men)_and_(?:females?|women)"""
)
_BOTH_SEXES = _any_of(
    """t b mf bt btsx both(?:_sex(?:es)?)? persons? people ambos(?:_(?:los_)?sexos)? les_deux_sexes beide
    (?:males?|men)_(?:and_)?(?:females?|women) (?:females?|women)_(?:and_)?(?:males?|men) mannen_en_vrouwen"""
)
_UNKNOWN = _any_of(
    "unkn unstated not_available ignorada non_(?:indicat[oa]|renseigne|precise) uppgift_saknas"
)
_AGE_HEADER = _any_of(
    """ages? age(?:gr|cl|band|cat)\\w* alter\\w* \\w*alter leeftijd\\w* edad(?:es)? eta idade alder ika
    wiek etaria"""
)
_SEX_HEADER = _any_of("sex(?:e|es|o)? gender geschlecht geslacht sesso genero kon kjønn køn sukupuoli plec")
_TIME_HEADER = _any_of(
    """years? time period\\w* perioden dates? days? weeks? months? quarter jahr datum woche monat annee jour
    semaine mois jaar ano anno fecha"""
)
_CODE_HEADER = _any_of("ids? codes? fips iso\\d? nuts\\d? geo regions? reg dep county district")
_REMARK_HEADER = _any_of(
    """flags? (?:foot)?notes? comments? remarks? obs_status conf_status symbol qualifier qf updated?
    modified vector coordinate terminated decimals ^(?:id|index|row|objectid)$"""
)
_RATE = _any_of(
    """rates? pc rt shares? proportions? fractions? ratios? probabilit\\w+ mean average median
    risk expectancy per_capita p_h?thab n?[mq]x ex cfr ifr taux tasa
    tasso taxa anteil \\w*inzidenz\\w* \\w*ziffer \\w*quote sterberate"""
)
_COUNT = _any_of("numbers? nr counts? deaths cases population persons people anzahl nombre aantal")
_LIFE_EXPECTANCY = _any_of("e_?x life_expectancy expectation_of_life lifexp \\w*lebenserwartung esperan\\w+")

_NAME_OF_THE_KEY = re.compile("^(?:sex|gender|age ?group|age(?: at time of death)?|alter) | (?:sex|age)$")

_YEAR = r"(?:18|19|20|21)\d\d"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WITHIN_A_YEAR = re.compile(
    rf"""(?ix) y?({_YEAR}) (?: \s?\*+ | \s?[(\[].*[)\]] )?
    | ({_YEAR}) (?: [-/.]\d\d?[-/.]\d\d? | [01]\d[0-3]\d ) (?:[t ][\d:.]+z?)?
    | ({_YEAR}) (?: [-/](?:0[1-9]|1[0-2]) | [-_ ]?(?:[wmqsk]|kw|mm|jj|week\s)\d\d? | [- ]{_MONTH} )
    | (?: \d\d?[-/.] ){{1,2}} ({_YEAR}) (?:\s[\d:]+(?:\s[ap]m)?)?
    | (?: (?:\d\d?[- ])?{_MONTH}\.?,? (?:\s\d\d?,)? | q[1-4] ) [-/ ] ({_YEAR})"""
)
_YEARS = re.compile(rf"{_YEAR} ?[-/–] ?(?:{_YEAR}|\d\d)")


def folded(text: str) -> str:
    """Return text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words_of(text: str) -> str:
    """Return only the words and numbers of a text, so that `PopMale_2021` becomes `pop male 2021`."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:300])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", folded(parted)))


def spellings(label: str) -> list[str]:
    """Return a label, and its code and its words if it has both, as `F: Females` and `2 - Female` do."""
    parts = re.split(r"\s*:\s*|\s+-\s+(?=[^\W\d])", label, maxsplit=1)
    return [label, *reversed(parts)] if len(parts) == 2 and all(parts) else [label]


@lru_cache(maxsize=16)  # a label is put to several tests in a row
def _bare(label: str) -> list[str]:
    """Return the words of each spelling of a label, less a footnote's mark and a prefix such as SEX_."""
    without_footnote = re.sub(r"(?<=\w)\s*[(\[](?:note )?\w{1,2}[)\]]$", "", label)
    bare = (words_of(spelling) for spelling in spellings(without_footnote))
    return [_NAME_OF_THE_KEY.sub("", words) for words in bare]


def sex_of(label: str) -> str | None:
    """Return FEMALE or MALE, or None for any other label. Numbers differ by publisher, and give None."""
    for words in _bare(label):
        if (sex := _INITIALS.get(words) or sex_of_label(words)) in (FEMALE, MALE):
            return sex
    return None


def sexes_of(labels: list[str]) -> list[str | None]:
    """Return the sex of each label. Beside H for hombres, M is mujeres."""
    has_h = "h" in map(str.casefold, labels)
    return [FEMALE if has_h and label.casefold() == "m" else sex_of(label) for label in labels]


def is_total(label: str) -> bool:
    """Return whether a label says Total, of nothing narrower than ages, sexes or regions."""
    for words in _bare(label):
        rest = " ".join(_OF_EVERYTHING.sub("", words).split())
        parts = rest.removeprefix("grand ").removeprefix("sub ").split()
        if (parts and all(map(is_total_label, parts))) or rest in ("i alt", "yearsall", "allages"):
            return True
    return False


def is_both_sexes(label: str) -> bool:
    return any(_BOTH_SEXES.fullmatch(words) for words in _bare(label))


def is_unknown(label: str) -> bool:
    if label in ("", "?", "-", ".", "U", "_U"):
        return True
    return any(is_unknown_label(words) or _UNKNOWN.fullmatch(words) for words in _bare(label))


def year_of(label: str) -> str | None:
    """Return the year of a date, week, month, quarter or year, or None for any other label."""
    match = _WITHIN_A_YEAR.fullmatch(label)
    return next(year for year in match.groups() if year) if match else None


def is_period(label: str) -> bool:
    return bool(year_of(label) or _YEARS.fullmatch(label))


def names_age(header: str) -> bool:
    return bool(_AGE_HEADER.search(words_of(header)))


def names_sex(header: str) -> bool:
    return bool(_SEX_HEADER.search(words_of(header)))


def names_time(header: str) -> bool:
    return bool(_TIME_HEADER.search(words_of(header))) and not names_age(header) and not says_rate(header)


def names_code(header: str) -> bool:
    return bool(_CODE_HEADER.search(words_of(header)))


def names_remark(header: str) -> bool:
    """Return whether a column says something about a value, and not what was counted."""
    return bool(_REMARK_HEADER.search(words_of(header)))


def says_rate(text: str) -> bool:
    unit = unit_in_text(text[:300])
    return bool(unit and unit.factor < 1) or bool(_RATE.search(words_of(text)))


def says_count(text: str) -> bool:
    return bool(_COUNT.search(words_of(text)))


def says_life_expectancy(text: str) -> bool:
    return bool(_LIFE_EXPECTANCY.search(words_of(text)))


def is_standardised(label: str) -> bool:
    return bool(re.search("standardi[sz]ed|adjusted", label.casefold()))


def says_cumulative(text: str) -> bool:
    return bool(re.search(r"\b[ck]um(?:ul\w*)?\b|\bacumul|\bto date\b", words_of(text)))
