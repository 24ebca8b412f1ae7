"""Years, quarters, months, weeks and dates, as downloads write them."""

import re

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


def year_of(label: str) -> str | None:
    """Return the year of a date, week, month, quarter or year, or None for any other label."""
    match = _WITHIN_A_YEAR.fullmatch(label)
    return next(year for year in match.groups() if year) if match else None


def is_period(label: str) -> bool:
    return bool(year_of(label) or _YEARS.fullmatch(label))
