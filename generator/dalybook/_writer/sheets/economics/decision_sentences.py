"""The decision in words, at the top of Economics and of Summary."""

from functools import reduce

from dalybook._writer.book import Block
from dalybook._writer.context import Context
from dalybook._writer.formula import AND, IF, MAX, SUM, Formula, choose, formula
from dalybook._writer.sheets.economics.decision_runs import at_threshold
from dalybook._writer.sheets.economics.frontier import FrontierColumns
from dalybook._writer.sheets.sentences import phrase, spelled
from dalylayout import contents
from dalylayout.wording import WORDING
from dalymodel.definition.economics import PERSPECTIVE

_WORDS = WORDING.economics


def add(context: Context, frontiers: list[FrontierColumns]) -> None:
    economics, base = context.economics, frontiers[0]
    best, tied = base.name(base.best), _add_tied(context, base)
    names: dict[str, Formula | str] = {
        "best": best,
        "unit": economics.icer_unit,
        "effect": economics.effect_title,
    }
    if economics.effect:
        numbers = {
            "threshold": context.formula(economics.threshold),
            "icer": base.at_place(base.icer, base.best_place),
            "next": base.at_place(base.icer, base.best_place + 1),
        }
        names |= spelled(context, "decision", numbers)
        reason = _reason(base, names) if economics.categories else formula(_WORDS["no costs"])
        context.show("decision/reason", reason, "text")
    sentence = phrase(_WORDS[contents.decision_phrase(economics)], **names) & _ties(base, tied)
    if context.model.perspectives:
        levels = context.book[f"labels/Scalars/selected/{PERSPECTIVE}"].cells()
        perspective = choose(context.index(f"selected/{PERSPECTIVE}"), levels)
        sentence &= phrase(_WORDS["perspective"], perspective=perspective)
    context.show("decision/best", sentence, "answer")
    if context.model.drawn:
        context.show("decision/confidence", _confidence(context, base, frontiers[1], tied), "text")
        for key in ("decision/confidence", "summary/decision/confidence"):
            context.when_out_of_date[key] = WORDING.out_of_date["confidence"]


def _add_tied(context: Context, base: FrontierColumns) -> Block:
    """Add a 1 for each other strategy that has the net benefit of the best, and no less effect."""
    _, effect_tie, benefit_tie = context.book["decision/ties"].cells()
    benefits = context.book["versus/net benefit"].cells()
    is_tied = [
        AND(
            base.number.here().differs(base.best),
            benefit >= choose(base.best, benefits) - benefit_tie,
            base.effect.here() >= base.at_place(base.effect, base.best_place) - effect_tie,
        )
        for benefit in benefits
    ]
    flags = [IF(test, 1, 0) for test in is_tied]
    return base.table.column("decision/tied", "1 if it ties with the best", flags, "count")


def _ties(base: FrontierColumns, tied: Block) -> Formula:
    """Return the sentence that names those strategies, or no text if there are none."""
    parts = []
    for row, (flag, name) in enumerate(zip(tied.cells(), base.table.labels.cells(), strict=True)):
        is_first = SUM(tied.column(rows=slice(row + 1))).equals(1)
        parts.append(IF(flag.equals(1), IF(is_first, _WORDS["ties with"], " and ") & name, ""))
    return reduce(Formula.__and__, parts) & IF(SUM(tied.column()) > 0, ".", "")


def _reason(base: FrontierColumns, names: dict[str, Formula | str]) -> Formula:
    place = base.best_place
    before, after = (base.name(base.at_place(base.number, other)) for other in (place - 1, place + 1))
    own_icer = IF(place > 1, phrase(_WORDS["icer"], before=before, **names), _WORDS["no icer"])
    return own_icer & IF(place < MAX(base.place.column()), phrase(_WORDS["next"], after=after, **names), "")


def _confidence(context: Context, base: FrontierColumns, means: FrontierColumns, tied: Block) -> Formula:
    probability = choose(base.best, context.book["curves/acceptability"].across(at_threshold(context)))
    names = spelled(context, "confidence", {"percent": 100 * probability}) | {"best": base.name(base.best)}
    share = IF(
        SUM(tied.column()) > 0,
        phrase(_WORDS["tied confidence"], **names),
        phrase(_WORDS["confidence"], **names),
    )
    other = phrase(_WORDS["other mean"], other=means.name(means.best))
    return share & IF(means.best.equals(base.best), "", other)
