"""The words with which tables label their totals, their unknowns, and the ages and sexes of a life table."""

import re
import unicodedata

_TOTAL = (
    r"(?:sub|grand|zwischen|sous)? ?(?:totals?|totale[sn]?|totaux|totaal|totalt|totais|sum|summe|summa|somme"
    r"|suma|soma|somma)|tot|check ?sum|overall|gesamt\w*|insgesamt|zusammen|ensemble|i alt|yhteensa|razem"
    r"|ogo[lł]em|celkem|spolu|osszesen|ukupno|skupaj|toplam|jumlah|итого|всего|всього|общо|συνολο"
    r"|合计|总计|小计|合計|総数|総計|小計|計|المجموع|कुल"
)
_ALL = r"all|both|alle|beide|tous|toutes|les deux|todos|todas|ambos|tutti|tutte|samtliga|alla|kaikki"
_OF_WHAT = (
    r"ages?|age groups?|groups?|sexes|sex|genders?|persons|people|regions?|strata|levels|cases|deaths"
    r"|altersgruppen|geschlechter|leeftijden|las edades|edades|sexos"
)
_TOTAL_LABEL = re.compile(
    rf"(?:{_TOTAL})(?: \w+){{0,3}}|(?:\w+ ){{1,3}}(?:{_TOTAL})|(?:{_ALL})(?: (?:{_OF_WHAT}))?(?: combined)?"
    r"|persons|combined|btsx|합계|총계"
)
_UNKNOWN_LABEL = re.compile(
    r"(?:\w+ )?(?:unknown|unk|missing|unspecified|undetermined"
    r"|not (?:stated|known|specified|reported|recorded)|unbekannt|ohne angabe|inconnue?|onbekend"
    r"|desconocid[oa]|no consta|ignorado|sconosciuto|okand|ukjent)(?: \w+)?|n ?a|nan|null|ns|blank"
)
_SEXES = {
    "female": "female females f w fmle woman women girls weiblich frau frauen femme femmes feminin "
    "mujer mujeres femenino feminino mulheres femmina femmine donne vrouw vrouwen kvinnor kvinner kvinder "
    "naiset kobiety",
    "male": "male males m mle man men boys mannlich maennlich manner homme hommes masculin hombre hombres "
    "varones masculino homens maschio maschi uomini mannen menn mænd miehet mezczyzni",
}
_YEARS = r" ?(?:years?|yrs?|y)?"
_AGE_BAND = re.compile(
    rf"(?:ages? ?|>= ?|≥ ?)?([0-9]{{1,3}}){_YEARS}"
    rf" ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more)|(?:[-–—]|to) ?([0-9]{{1,3}}))?{_YEARS}"
)


def _words(text: str) -> str:
    """Return the text in lower case, without accents or punctuation."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text[:60].casefold()))
    return " ".join(re.sub(r"[-_.,:;*/()\[\]<>=]", " ", unicodedata.normalize("NFC", letters)).split())


def is_total_label(text: str) -> bool:
    words = _words(text)
    return _TOTAL_LABEL.fullmatch(words) is not None or text in ("T", "_T", "Σ", "∑")


def is_unknown_label(text: str) -> bool:
    return _UNKNOWN_LABEL.fullmatch(_words(text)) is not None


def sex_of_label(text: str) -> str | None:
    """Return `female`, `male` or `both` for a label such as `Both sexes`, or None if it is none of them."""
    if is_total_label(text):
        return "both"
    return next((sex for sex, labels in _SEXES.items() if _words(text) in labels.split()), None)


def starting_age(text: str) -> str | None:
    """Return the age at which a band such as `<1`, `1-4` or `110+` starts, or None for any other text."""
    label = text.casefold()
    if re.fullmatch(rf"(?:<|under|less than) ?1{_YEARS}", label):
        return "0"
    match = _AGE_BAND.fullmatch(label)
    if not match or (match[2] and int(match[2]) < int(match[1])):
        return None
    return str(int(match[1]))
