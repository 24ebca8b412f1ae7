"""Units that say a number is scaled, such as % or per 100,000."""

import math
import re

# Ends the note that a reader leaves on a row whose unit is % and whose value was typed as 30%.
TYPED_AS_PERCENT = "was typed with a % sign, so it is already a share."

_WORDS = {
    "cent": 2,
    "hundred": 2,
    "mille": 3,
    "mil": 3,
    "thousand": 3,
    "k": 3,
    "lakh": 5,
    "million": 6,
    "m": 6,
    "mn": 6,
    "billion": 9,
    "bn": 9,
}
_NUMBER = r"10\^[0-9]|1e\+?0?[0-9]|1(?:[,.' ]?0)*"
_PER = re.compile(
    rf"(?:\bper(?=[\s0-9]|cent|mil)|/) ?(?:a |one )?({_NUMBER})?(?![0-9]) ?((?:[a-z]+ ?){{0,2}})"
)
_MULTIPLE = re.compile(r"\b(hundred|thousand|lakh|million|billion|bn|mn)s?\b")


def scale_of(unit: str) -> int:
    """Return the power of ten by which a number in this unit exceeds the plain one, or 0 if it is plain.

    It is 2 for `%`, 5 for `deaths per 100,000` and -3 for `thousands`.
    """
    text = " ".join(unit.casefold().replace("’", "'").replace("×", "x").replace("_", " ").split())
    if re.search(r"(?<![0-9])(?<![0-9] )%|\b(?:percent|percentages?|pct)\b", text):  # but not `95% CI`
        return 2
    if "‰" in text or "promille" in text:
        return 3
    for number, words in _PER.findall(text):
        if power := _power_of(number) + _power_of_words(words.split(), after_number=bool(number)):
            return power
    if multiple := _MULTIPLE.search(text):
        return -_WORDS[multiple[1]]
    if text == "k" or re.search(r"(?<![0-9,.])(?:'000|000'?s)\b|\(000\)", text):
        return -3
    if times := re.search(rf"(?:\bx|\*|\bin) ?({_NUMBER})(?![0-9])|\b({_NUMBER})'?s\b", text):
        return -_power_of(times[1] or times[2])
    return 0


def _power_of(number: str) -> int:
    if "^" in number or "e" in number:
        return int(number[-1])
    return number.count("0")


def _power_of_words(words: list[str], after_number: bool) -> int:
    """Return 5 for `hundred thousand`. A single letter counts only as in `100k`."""
    power = 0
    for word in words:
        if word not in _WORDS or (len(word) == 1 and not after_number):
            break
        power += _WORDS[word]
    return power


def power_of_ten(number: float) -> int:
    """Return 3 for 1000 and -2 for 0.01, and 0 for a number that is no power of ten."""
    if not 0 < number < math.inf:
        return 0
    power = math.log10(number)
    return round(power) if abs(power - round(power)) < 1e-9 else 0
