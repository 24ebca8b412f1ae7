"""What an expression comes to in one stratum, in the base case or in one draw."""

import ast
import math
import operator
import re
import statistics
from functools import cache

from third import ages, curves, lookups, symptoms
from third.distributions import base_case
from third.folder import combinations
from third.parameters import most_specific

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}

COMPARISONS = {
    ast.Lt: lookups.is_below,
    ast.LtE: lookups.is_at_most,
    ast.Gt: lambda left, right: lookups.is_below(right, left),
    ast.GtE: lambda left, right: lookups.is_at_most(right, left),
    ast.Eq: lambda left, right: lookups.is_at_most(left, right) and lookups.is_at_most(right, left),
}

OF_NUMBERS = {
    "min": min,
    "max": max,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
    "normal_cdf": statistics.NormalDist().cdf,
    "to_probability": lambda rate, years: 1 - math.exp(-rate * years),
    "to_rate": lambda probability, years: -math.log(1 - probability) / years,
    "days": lambda days: days * curves.YEARS_IN["days"],
    "weeks": lambda weeks: weeks * curves.YEARS_IN["weeks"],
    "months": lambda months: months * curves.YEARS_IN["months"],
    "apply_odds": symptoms.apply_odds,
    "combine": symptoms.combine,
}


def _duration(stratum, name):
    method = curves if stratum.folder.rows("curves", curve=name) else symptoms
    return method.duration(stratum, name)


# The first argument of these names a dimension, a table, a curve or a set
OF_A_NAME = {
    "band_start": lambda stratum, dimension: ages.band(stratum.levels[dimension])[0],
    "band_middle": lambda stratum, dimension, *age: ages.band_middle(stratum.levels[dimension], *age),
    "life_expectancy": ages.life_expectancy,
    "lookup": lookups.lookup,
    "duration": _duration,
    "starting_share": curves.starting_share,
    "exact_loss": symptoms.exact_loss,
    "pairwise_loss": symptoms.pairwise_loss,
    "exact_weight": lambda stratum, name: symptoms.exact_loss(stratum, name) / _duration(stratum, name),
    "pairwise_weight": lambda stratum, name: symptoms.pairwise_loss(stratum, name) / _duration(stratum, name),
}


@cache
def _parsed(text):
    """Python's grammar is that of an expression, down to its rules for powers. Only `if` and `=` differ."""
    text = re.sub(r"\bif\(", "if_(", re.sub(r"(?<![<>])=", "==", text))
    return ast.parse(text.replace("^", "**").replace(";", ","), mode="eval").body


class Stratum:
    def __init__(self, folder, values, drawn, levels, clock=None):
        self.folder, self.values, self.drawn = folder, values, drawn
        self.levels = levels | folder.selected
        self.clock = clock or {}  # what `cycle()`, `time()` and the like give, in a cohort
        self.rows_in_use = {}  # of each parameter and lookup, once they have been found
        self._known = {}

    def at(self, **clock):
        """Return this stratum at a point in a cohort's course."""
        then = Stratum(self.folder, self.values, self.drawn, self.levels, self.clock | clock)
        then.rows_in_use = self.rows_in_use
        return then

    def number(self, text, if_empty=None):
        if not text:
            return if_empty
        if text not in self._known:
            self._known[text] = self._evaluate(_parsed(text))
        return self._known[text]

    def parameter(self, name, if_absent=None):
        if name not in self.values:
            return if_absent
        if ("parameter", name) not in self.rows_in_use:
            self.rows_in_use["parameter", name] = most_specific(self.values[name], self.levels)
        value = self.rows_in_use["parameter", name]
        return self.drawn[value.name] if value.name in self.drawn else base_case(self, value.cells)

    def _sum_over(self, parameter, dimensions):
        total = 0
        for levels in combinations({name: self.folder.dimensions[name] for name in dimensions}):
            total += Stratum(self.folder, self.values, self.drawn, self.levels | levels).parameter(parameter)
        return total

    def _evaluate(self, expression):
        match expression:
            case ast.Constant(number):
                return number
            case ast.Name(name):
                return self.parameter(name)
            case ast.UnaryOp(ast.USub(), operand):
                return -self._evaluate(operand)
            case ast.BinOp(left, operation, right):
                return OPERATORS[type(operation)](self._evaluate(left), self._evaluate(right))
            case ast.Call(ast.Name("if_"), [ast.Compare(left, [comparison], [right]), if_so, if_not]):
                holds = COMPARISONS[type(comparison)](self._evaluate(left), self._evaluate(right))
                return self._evaluate(if_so if holds else if_not)
            case ast.Call(ast.Name(function), []):
                return self.clock[function]
            case ast.Call(ast.Name("sum_over"), [parameter, *dimensions]):
                return self._sum_over(parameter.id, [dimension.id for dimension in dimensions])
            case ast.Call(ast.Name(function), [ast.Name(name) | ast.Constant(name), *others]) if (
                function in OF_A_NAME
            ):
                return OF_A_NAME[function](self, name, *map(self._evaluate, others))
            case ast.Call(ast.Name(function), arguments):
                return OF_NUMBERS[function](*map(self._evaluate, arguments))
        raise NotImplementedError(ast.unparse(expression))
