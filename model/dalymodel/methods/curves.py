"""Recovery curves: duration(curve) and starting_share(curve)."""

from functools import partial

from dalybase.errors import InputError, Place, find
from dalymodel.definition import steps
from dalymodel.definition.expressions import ZERO, Call, Expression, Name, Series
from dalymodel.definition.model import Curve, TypedCurve
from dalymodel.resolve.scope import Scope, named


def provide(scope: Scope) -> None:
    """Let expressions name the rows of curves.csv. A curve is read when it is first named."""
    rows = {row["curve"]: index for index, row in enumerate(scope.source.rows("curves"))}

    def curve(name: str) -> Curve:
        if name not in scope.curves:
            with scope.reading(name, scope.place("curves", rows[name])):
                scope.curves[name] = _read(scope, rows[name])
        return scope.curves[name]

    def duration(name: str) -> Name:
        return curve(name).duration

    def starting_share(call: Call, place: Place) -> Expression:
        asked = curve(named(call, rows, "curve", place))
        if asked.intercept == ZERO:
            raise InputError(place, f"the curve '{asked.name}' has no intercept. Give it one, or points.")
        step = steps.StartingShare((asked.intercept, asked.slope, asked.flat_until), asked.name)
        return scope.derive(f"starting_share({asked.name})", step, asked.place)

    scope.functions["starting_share"] = starting_share
    for name in rows:
        scope.durations[name] = partial(duration, name)


def _read(scope: Scope, index: int) -> Curve:
    """Return a curve, with a named step for each of its numbers that is not typed."""
    row = scope.source.rows("curves")[index]
    name, unit, place = row["curve"], row["time_unit"], scope.place("curves", index)
    typed = _typed(scope, index)

    def step(title: str, kind: type[steps.CurveStep], *reads: Expression | None) -> Name:
        return scope.derive(title, kind(tuple(filter(None, reads)), name), place)

    intercept, slope = typed.intercept or ZERO, typed.slope
    if typed.points:
        intercept = step(f"Fitted intercept: {name}", steps.FittedIntercept, typed.points)
        slope = step(f"Fitted slope: {name}", steps.FittedSlope, typed.points)
    flat_until = typed.flat_until or typed.start
    end = typed.end
    if typed.floor:
        end = step(f"End: {name}", steps.CurveEnd, flat_until, typed.end, intercept, slope, typed.floor)
    assert slope and end
    shape = intercept, slope, typed.start, flat_until, end
    if unit == "years":
        duration = step(f"duration({name})", steps.CurveArea, *shape)
    else:
        area = step(f"Mean {unit}: {name}", steps.CurveArea, *shape)
        duration = step(f"duration({name})", steps.CurveYears, area)
    return Curve(name, row["form"], unit, place, typed, *shape, duration)


def _typed(scope: Scope, index: int) -> TypedCurve:
    """Return the cells of a curve's row, if they are enough to define it."""
    row = scope.source.rows("curves")[index]
    name = row["curve"]
    intercept, slope, flat_until, end, floor = (
        scope.optional("curves", index, column)
        for column in ("intercept", "slope", "flat_until", "end", "floor")
    )
    start = scope.needed("curves", index, "start")
    points = None
    if row["points"]:
        if intercept or slope:
            cause = f"'{name}' is fitted to points. Empty its intercept and slope."
            raise InputError(scope.place("curves", index), cause)
        points = _points(scope, row["points"], row["form"], scope.place("curves", index, "points"))
    elif slope is None:
        raise InputError(scope.place("curves", index, "slope"), f"'{name}' needs a slope, or points.")
    elif intercept is None and (row["form"] == "logit" or floor):
        cause = f"'{name}' needs an intercept, as does every logit curve and every curve with a floor."
        raise InputError(scope.place("curves", index, "intercept"), cause)
    if end is None and floor is None:
        raise InputError(scope.place("curves", index, "end"), f"'{name}' needs an end, or a floor.")
    return TypedCurve(intercept, slope, points, start, flat_until, end, floor)


def _points(scope: Scope, name: str, form: str, place: Place) -> Series:
    rows = scope.source.rows("points")
    name = find(name, (row["points"] for row in rows), "set of points", place)
    members = [index for index, row in enumerate(rows) if row["points"] == name]
    if len(members) < 2:
        raise InputError(place, f"'{name}' has one point. A fit needs two or more.")
    times = tuple(scope.needed_number("points", index, "time") for index in members)
    shares = tuple(scope.needed_number("points", index, "share") for index in members)
    return scope.series.setdefault(f"{name}, {form}", Series(f"{name}, {form}", form, times, shares))
