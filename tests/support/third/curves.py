"""Recovery curves, by numerical integration and a search for the floor."""

import math
import statistics

from scipy import integrate, optimize

YEARS_IN = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1}


def starting_share(stratum, name):
    [curve] = stratum.folder.rows("curves", curve=name)
    return _share_ill(stratum, curve)(stratum.number(curve["start"]))


def duration(stratum, name):
    [curve] = stratum.folder.rows("curves", curve=name)
    share_ill = _share_ill(stratum, curve)
    start, end, floor = (stratum.number(curve[column]) for column in ("start", "end", "floor"))
    if floor and (end is None or share_ill(end) < floor):
        beyond = start + 1
        while share_ill(beyond) > floor:
            beyond *= 2
        end = optimize.brentq(lambda time: share_ill(time) - floor, start, beyond, xtol=1e-13)
    bend = stratum.number(curve["flat_until"], start)
    area, _ = integrate.quad(share_ill, start, end, points=[bend], epsabs=0, epsrel=1e-12)
    return area / share_ill(start) * YEARS_IN[curve["time_unit"]]


def _share_ill(stratum, curve):
    """Return the share who are still ill as a function of time, with its plateau."""
    is_logit = curve["form"] == "logit"
    scaled_time = math.log if curve["form"] == "power" else float
    if curve["points"]:
        points = stratum.folder.rows("points", points=curve["points"])
        shares = [float(point["share"]) for point in points]
        slope, intercept = statistics.linear_regression(
            [scaled_time(float(point["time"])) for point in points],
            [math.log(share / (1 - share) if is_logit else share) for share in shares],
        )
    else:
        slope, intercept = stratum.number(curve["slope"]), stratum.number(curve["intercept"], 0)
    flat_until = stratum.number(curve["flat_until"] or curve["start"])

    def share_ill(time):
        height = math.exp(intercept + slope * scaled_time(max(time, flat_until)))
        return height / (1 + height) if is_logit else height

    return share_ill
