"""Recovery curves: duration(curve) and starting_share(curve)."""

from functools import partial

from dalymodel.errors import InputError, Place, find
from dalymodel.expressions import ZERO, Call, Expression, Series, call
from dalymodel.model import Curve
from dalymodel.resolve.scope import Scope, named


def provide(scope: Scope) -> None:
    rows = {row["curve"]: index for index, row in enumerate(scope.source.rows("curves"))}

    def curve(name: str) -> Curve:
        if name not in scope.curves:
            scope.start_reading(name, scope.place("curves", rows[name]))
            scope.curves[name] = _read(scope, rows[name])
            scope.stop_reading()
        return scope.curves[name]

    def starting_share(asked: Call, place: Place) -> Expression:
        found = curve(named(asked, rows, "curve", place))
        if found.intercept == ZERO:
            raise InputError(place, f"the curve '{found.name}' has no intercept. Give it one, or points.")
        share = call(f"{found.form}_share", found.intercept, found.slope, found.flat_until)
        return scope.derive(f"starting_share({found.name})", share, found.place)

    scope.functions["starting_share"] = starting_share
    for name in rows:
        scope.durations[name] = partial(lambda name: curve(name).duration, name)


def _read(scope: Scope, index: int) -> Curve:
    row, place = scope.source.rows("curves")[index], scope.place("curves", index)
    name, form, unit = row["curve"], row["form"], row["time_unit"]
    intercept, slope, flat_until, end, floor = (
        scope.optional("curves", index, column)
        for column in ("intercept", "slope", "flat_until", "end", "floor")
    )
    start = scope.needed("curves", index, "start")
    if row["points"]:
        if intercept or slope:
            raise InputError(place, f"'{name}' is fitted to points. Empty its intercept and slope.")
        points = _points(scope, row["points"], form, scope.place("curves", index, "points"))
        intercept = scope.derive(f"Fitted intercept: {name}", call("fitted_intercept", points), place)
        slope = scope.derive(f"Fitted slope: {name}", call("fitted_slope", points), place)
    if slope is None:
        raise InputError(scope.place("curves", index, "slope"), f"'{name}' needs a slope, or points.")
    if intercept is None and (form == "logit" or floor):
        cause = f"'{name}' needs an intercept, as does every logit curve and every curve with a floor."
        raise InputError(scope.place("curves", index, "intercept"), cause)
    intercept, flat_until = intercept or ZERO, flat_until or start
    if floor:
        reached = call(f"{form}_time", intercept, slope, floor)
        ends = call("min", end, reached) if end else reached
        end = scope.derive(f"End: {name}", call("max", flat_until, ends), place)
    if end is None:
        raise InputError(scope.place("curves", index, "end"), f"'{name}' needs an end, or a floor.")
    area: Expression = call(f"{form}_area", intercept, slope, start, flat_until, end)
    if unit != "years":
        area = call(unit, scope.derive(f"Mean {unit}: {name}", area, place))
    duration = scope.derive(f"duration({name})", area, place)
    return Curve(name, form, unit, place, intercept, slope, start, flat_until, end, duration)


def _points(scope: Scope, name: str, form: str, place: Place) -> Series:
    rows = scope.source.rows("points")
    name = find(name, (row["points"] for row in rows), "set of points", place)
    own = [index for index, row in enumerate(rows) if row["points"] == name]
    if len(own) < 2:
        raise InputError(place, f"'{name}' has one point. A fit needs two or more.")
    times, shares = (
        tuple(scope.needed_number("points", i, column) for i in own) for column in ("time", "share")
    )
    return scope.series.setdefault(f"{name}, {form}", Series(f"{name}, {form}", form, times, shares))
