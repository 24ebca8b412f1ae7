"""Reads an expression from its text. It knows nothing but the form."""

import math
import re
from collections.abc import Iterator

from dalybase import limits
from dalybase.errors import InputError, Place
from dalymodel.definition.expressions import (
    CLOCKS,
    COMPARISONS,
    NAME,
    OPERATORS,
    Call,
    Expression,
    Name,
    Number,
    Quoted,
    call,
)
from dalymodel.vocabulary.numbers import UNSIGNED

_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{UNSIGNED})|(?P<name>{NAME.pattern})
        |"(?P<quoted>[^"]*)"|(?P<symbol>\*\*|[<>]=|[-+*/^(),;<>=]))""",
    re.VERBOSE,
)
_MAY_BE_EMPTY = ("cost", "qalys", "probability_best", *CLOCKS)  # the functions that need no argument


def parse(text: str, place: Place) -> Expression:
    return _Parser(text, place).whole()


class _Parser:
    """Recursive descent with Python's precedence: -x^2 is -(x^2), and 2^3^2 is 2^(3^2)."""

    def __init__(self, text: str, place: Place) -> None:
        self.text, self.place = text, place
        self.tokens = list(self._tokens())[::-1]
        self.depth = 0
        self._refuse_commas_in_numbers()
        self._refuse_bare_comparisons()
        operators = sum(kind == "symbol" and token not in "()," for kind, token in self.tokens)
        limits.within(operators, limits.EXPRESSION_LENGTH, "operators", place, "Split it into parameters.")

    def _refuse_commas_in_numbers(self) -> None:
        """min(x, 1,000) and combine(0,1; 0,2) would pass for calls with more arguments."""
        bare = re.sub('["“][^"”]*["”]', '""', self.text)
        digits = r"[0-9]+,[0-9]+" if ";" in bare else r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])|[0-9]+,0[0-9]+"
        if found := re.search(rf"(?<![\w.])(?:{digits})", bare):
            advice = "Write numbers as in 1000.5, and put a space after a comma between arguments."
            raise InputError(self.place, f"'{found[0][:100]}' could be one number or two. {advice}")

    def _refuse_bare_comparisons(self) -> None:
        comparisons = [token for kind, token in self.tokens if kind == "symbol" and token in COMPARISONS]
        if comparisons and not any(token.casefold() == "if" for _, token in self.tokens):
            raise self._error(f"'{comparisons[-1][0]}' is not allowed")

    def _tokens(self) -> Iterator[tuple[str, str]]:
        text = self.text.translate(str.maketrans("−–×“”", '--*""')).replace("≤", "<=").replace("≥", ">=")
        text = text.rstrip()
        position = 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if not match or not match.lastgroup:
                raise self._error(f"'{text[position:].strip()[0]}' is not allowed")
            token = match[match.lastgroup]
            if match.lastgroup == "symbol":
                token = {"**": "^", ";": ","}.get(token, token)
            yield match.lastgroup, token
            position = match.end()

    def _error(self, cause: str) -> InputError:
        advice = "Write a number, or names and numbers joined by + - * / ^, with no = in front."
        return InputError(self.place, f"cannot read '{self.text[:100]}': {cause}. {advice}")

    def _take(self, *symbols: str) -> str | None:
        if self.tokens and self.tokens[-1][0] == "symbol" and self.tokens[-1][1] in symbols:
            return self.tokens.pop()[1]
        return None

    def whole(self) -> Expression:
        expression = self._sum()
        if self.tokens:
            raise self._error(f"'{self.tokens[-1][1]}' is out of place")
        return expression

    def _sum(self) -> Expression:
        left = self._product()
        while operator := self._take("+", "-"):
            left = call(operator, left, self._product())
        return left

    def _product(self) -> Expression:
        left = self._signed()
        while operator := self._take("*", "/"):
            left = call(operator, left, self._signed())
        return left

    def _signed(self) -> Expression:
        limits.within(
            self.depth,
            limits.EXPRESSION_NESTING,
            "levels of nesting",
            self.place,
            "Split it into parameters.",
        )
        self.depth += 1
        if sign := self._take("-", "+"):
            result = call("negate", self._signed()) if sign == "-" else self._signed()
        else:
            result = self._atom()
            if self._take("^"):
                result = call("^", result, self._signed())
        self.depth -= 1
        return result

    def _atom(self) -> Expression:
        if self._take("("):
            inner = self._sum()
            self._close()
            return inner
        if not self.tokens:
            raise self._error("it ends too soon")
        kind, token = self.tokens.pop()
        if kind == "number":
            if not math.isfinite(float(token)):
                raise self._error(f"{token} is too large")
            return Number(float(token))
        if kind == "quoted":
            return Quoted(token)
        if kind == "symbol":
            raise self._error(f"'{token}' is out of place")
        return self._call(token) if self._take("(") else Name(token)

    def _call(self, name: str) -> Call:
        """Read a function's arguments, from after its opening bracket."""
        function = name.casefold()
        if function in _MAY_BE_EMPTY and self._take(")"):
            return Call(function, ())
        arguments = [self._condition() if function == "if" else self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close()
        if function in OPERATORS:
            raise self._error(f"there is no function {name}")
        return Call(function, tuple(arguments))

    def _condition(self) -> Call:
        left = self._sum()
        comparison = self._take(*COMPARISONS)
        if comparison and not self._take(*COMPARISONS):
            condition = call(comparison, left, self._sum())
            if not self._take(*COMPARISONS):
                return condition
        cause = "if() starts with one comparison, by <, <=, >, >= or =, as in: if(age <= 5, 0.1, 0.2)"
        raise InputError(self.place, f"cannot read '{self.text[:100]}': {cause}")

    def _close(self) -> None:
        if not self._take(")"):
            raise self._error("a bracket is not closed")
