"""Numbers as people write them: 25.91%, 1,524, 1 524, 0,435, `12 p`.

A model's own tables are read more strictly than a download, because the user can retype them. A flag or
a footnote's mark is refused there, and so is 12,34,567, which is a slip more often than it is in lakhs.
"""

import re
from decimal import Decimal
from typing import NamedTuple

from dalymodel.vocabulary.markers import RAISED_DIGITS

UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"  # as dalybook itself writes a number
AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,524 or 1.524

_GAP = "[ '’\u00a0\u202f\u2009]"  # the spaces and apostrophes that group thousands
_WRITTEN = re.compile(
    rf"""(?x) ([-+]?) ((?: [0-9.,] | {_GAP}(?=[0-9]{{3}}) )+) ((?: [eE][-+]?[0-9]{{1,3}} )?) \s* (%?)
    # A flag or a footnote's mark, or an interval. Not k or m, which could be thousands or millions.
    (\s* (?: [bcdefinprsuEP]{{1,3}} | [*†‡{RAISED_DIGITS}]+ | \((?:\w|[Uu]nreliable)\) | \[[^\]]*\] ))?"""
)


def _digits(mark: str, separator: str, lakhs: bool) -> re.Pattern[str]:
    """Return the pattern of a number's digits, given its decimal mark and the other separator."""
    # A number groups its thousands in one way only, so the comma of 1 524,125 is a decimal mark.
    wholes = [r"\d*", rf"[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+", rf"[1-9]\d{{0,2}}(?:{_GAP}\d{{3}})+"]
    if lakhs:
        wholes.append(rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}")
    fraction = r"\.\d*" if mark == "." else r",\d+"
    return re.compile(f"(?:{'|'.join(wholes)})(?:{fraction})?")


_TYPED_DIGITS = {".": _digits(".", ",", lakhs=False), ",": _digits(",", ".", lakhs=False)}
_PUBLISHED_DIGITS = {".": _digits(".", ",", lakhs=True), ",": _digits(",", ".", lakhs=True)}


class WrittenNumber(NamedTuple):
    sign: str
    digits: str  # with their separators
    exponent: str
    percent: str
    flag: str | None
    marks: list[str]  # the decimal marks under which the digits make sense: none, one or both

    def plain(self, mark: str) -> str:
        """Return the number in plain form, such as 1524.5 for `1 524,5`, given its decimal mark."""
        number = self.sign + re.sub(f"[^0-9{mark}]", "", self.digits).replace(",", ".") + self.exponent
        return format(Decimal(number).scaleb(-2), "f") if self.percent else number


def _read(text: str, digits_by_mark: dict[str, re.Pattern[str]]) -> WrittenNumber | None:
    match = _WRITTEN.fullmatch(text.replace("−", "-"))
    if not match or not match[2].strip(".,"):
        return None
    sign, digits, exponent, percent, flag = match.groups()
    marks = [mark for mark, pattern in digits_by_mark.items() if pattern.fullmatch(digits)]
    return WrittenNumber(sign, digits, exponent, percent, flag, marks)


def typed_number(text: str) -> WrittenNumber | None:
    """Return the parts of a number in a model's own table or an option, or None for any other text."""
    number = _read(text, _TYPED_DIGITS) if len(text) < 60 else None
    if number is None or number.flag:
        return None
    if number.exponent and AMBIGUOUS.fullmatch(number.digits):  # nobody groups thousands before an exponent
        return number._replace(marks=[separator_of(number.digits)])
    return number


def published_number(text: str) -> WrittenNumber | None:
    """Return the parts of a number in a download, or None for any other text."""
    return _read(text.strip(), _PUBLISHED_DIGITS) if len(text) < 80 else None


def looks_like_number(text: str) -> bool:
    return typed_number(text) is not None


def separator_of(ambiguous_digits: str) -> str:
    """Return the comma of 1,524 or the point of 1.524."""
    return ambiguous_digits[-4]
