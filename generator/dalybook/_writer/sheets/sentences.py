"""Live sentences. Their numbers are spelled out here, as TEXT() depends on the reader's language."""

from functools import reduce
from string import Formatter

from dalybook._writer.context import Context
from dalybook._writer.formula import ABS, AND, IF, INT, MIN, RIGHT, ROUND, Formula, choose, formula, total
from dalybook._writer.functions import TOLERANCE

_NAMED_SIZES = {" million": 1e6, " billion": 1e9, " trillion": 1e12}
_MOST_DECIMALS = 6
_LARGEST = 999_999e12  # that needs only one comma


def phrase(text: str, **values: Formula | str) -> Formula:
    """Return a formula that gives the text, with live values in place of its words in braces."""
    parts = []
    for words, field, _, _ in Formatter().parse(text):
        if words:
            parts.append(formula(words))
        if field:
            parts.append(formula(values[field]))
    return reduce(Formula.__and__, parts)


def spelled(context: Context, key: str, numbers: dict[str, Formula]) -> dict[str, Formula]:
    """Return cells with some numbers as a sentence has them: 0.0123, 12.3, 12,345 or 12.3 million."""
    sheet = context.sheet("Chart data")
    sheet.heading(f"Numbers for a sentence: {key}")
    table = sheet.table(f"spelled {key}", "Number", list(numbers))

    def column(name: str, header: str, content: Formula | list[Formula], style: str = "count") -> Formula:
        return table.column(f"spelled/{key}/{name}", header, content, style).here()

    value = column("value", "Value", list(numbers.values()), "figure")
    # With the tolerance a half is rounded up, whatever its last digits are.
    size = MIN(ABS(value), _LARGEST) * (1 + TOLERANCE)
    named = total((size + 0.5 >= limit) * 1 for limit in _NAMED_SIZES.values())
    named = column("named", "1 million, 2 billion, 3 trillion", named)
    in_units = size / choose(1 + named, [formula(unit) for unit in (1, *_NAMED_SIZES.values())])
    decimals = total((in_units < 10.0 ** (2 - place)) * 1 for place in range(_MOST_DECIMALS))
    decimals = column("decimals", "Decimals", decimals)
    step = formula(10) ** decimals
    digits = column("digits", "Digits", ROUND(in_units * step, 0))
    whole = column("whole", "Before the point", INT(digits / step))
    text = (
        IF(ABS(value) > _LARGEST, "beyond ", "")
        & IF(AND(value < 0, digits > 0), "-", "")
        & IF(whole >= 1000, INT(whole / 1000) & ",", "")
        & RIGHT(whole & "", 3)
        & IF(AND(decimals > 0, digits > 0), formula(".") & RIGHT((digits + step) & "", decimals), "")
        & choose(1 + named, [formula(word) for word in ("", *_NAMED_SIZES)])
    )
    block = table.column(f"spelled/{key}/text", "As text", text, "word")
    return dict(zip(numbers, block.cells(), strict=True))
