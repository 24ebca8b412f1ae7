"""Ways in which papers print a distribution that dalybook does not read, and what to write instead."""

import re

from dalymodel.definition.formats import opt_in
from dalymodel.definition.tables import Row, Table, is_number

# Such as beta(1, 475). An unquoted comma in a CSV file leaves only `beta(1`.
_CALL = re.compile(
    r"~?\s*(beta|gamma|dirichlet|log[- ]?normal|normal|uniform|pert)\s*[(\[]([^)\]]*)[)\]]?", re.IGNORECASE
)
_OTHER_HEADERS = re.compile(
    r"α|β|a|b|k|theta|θ|lambda|λ|shape ?[12]?|scale|rate|counts?|events|mu|μ|sigma|σ|meanlog|sdlog"
    r"|param(?:eter)?[ _]?[12]",
    re.IGNORECASE,
)
_WHERE_NUMBERS_GO = {
    "beta": "the two parameters in the columns alpha and beta",
    "gamma": "the shape in the column alpha and the scale in the column beta (for a rate, type 1 / rate)",
    "dirichlet": "each share's count in the column alpha of its own row, with the same dirichlet_group",
    "lognormal": (
        "the mean in value and the standard deviation in sd. From mu and sigma of the logarithm, the mean "
        "is exp(mu + sigma^2 / 2), and sd is the mean times sqrt(exp(sigma^2) - 1)"
    ),
    "normal": "the mean in value and the standard deviation in sd",
    "uniform": "the extremes in lower and upper, and the base case in value",
    "pert": "the extremes in lower and upper, and the mode in value",
}
_NEED_FORMAT_2 = ("beta", "gamma", "dirichlet", "lognormal")


def where_numbers_go(distribution: str, format: int) -> str:
    """Return the end of a sentence that starts with "Put", such as "the mean in value and ..."."""
    advice = f" For that, {opt_in(2)}" if format < 2 and distribution in _NEED_FORMAT_2 else ""
    return f"{_WHERE_NUMBERS_GO[distribution]}.{advice}"


def advice_on_call(text: str, format: int) -> str | None:
    """Return what to write in place of a cell such as `beta(1, 475)`, or None if it is nothing like that."""
    call = _CALL.fullmatch(text)
    if not call:
        return None
    distribution = re.sub("[- ]", "", call[1].casefold())
    advice = f"Write {distribution} under distribution, and put {where_numbers_go(distribution, format)}"
    numbers = [part.strip() for part in re.split("[,;]", call[2])]
    if distribution in ("beta", "gamma") and len(numbers) == 2 and all(map(is_number, numbers)):
        first, second = numbers
        example = f"alpha is {first} and beta is {second}"
        if distribution == "gamma" and float(second) > 0:
            example += f", or {1 / float(second):.10g} if {second} is a rate"
        advice = f"Here {example}. {advice}"
    return f"'{text[:100]}' has its numbers in one cell, but each needs its own. {advice}"


def unread_parameters(table: Table, row: Row) -> list[str]:
    """Return the user's own columns, such as `shape`, in which a row seems to describe its distribution."""
    if row["distribution"] not in _NEED_FORMAT_2:
        return []
    return [
        column
        for column in row.cells
        if column not in table.schema.columns
        and (_OTHER_HEADERS.fullmatch(column) or column.casefold() in table.schema.later)
    ]


def may_lack_value(table: Table, row: Row) -> bool:
    """Return whether a row of parameters gives its distribution's parameters, or tries to."""
    has_parameters = table.standard_cell(row, "alpha") or table.standard_cell(row, "beta")
    return bool(has_parameters or unread_parameters(table, row))
