"""Repoints the formulas in the user's rules, links, charts, tables and controls, wherever those are."""

from functools import partial

from dalybook._updating.mapping.moves import Moves
from dalyxlsx.addresses import rewrite_formulas
from dalyxlsx.editing import vml
from dalyxlsx.elements import Element
from dalyxlsx.parts import Parts

_KINDS_WITH_FORMULAS = ("drawing", "chart", "chartEx", "chartUserShapes", "table", "ctrlProp")


def repoint_formulas(root: Element, sheet: str, moves: Moves) -> None:
    """Repoint the formulas in a part, or in a sheet's frame, that belongs to `sheet`."""
    subject = f"A chart, rule or link of yours on {sheet}"
    rewrite_formulas(root, partial(moves.repointed, sheet=sheet, subject=subject))


def repoint_parts(parts: Parts, owner: str, sheet: str, moves: Moves, done: set[str]) -> None:
    """Repoint the parts that `owner` leads to, unless they are in `done`, and add them to `done`."""
    for kind, part, _ in parts.relations(owner).values():
        if part in done:
            continue
        done.add(part)
        if kind in _KINDS_WITH_FORMULAS:
            repoint_formulas(parts.tree(part), sheet, moves)
            repoint_parts(parts, part, sheet, moves, done)
        elif kind == "vmlDrawing":
            repointed = partial(moves.repointed, sheet=sheet, subject=f"A control of yours on {sheet}")
            parts[part] = vml.with_links_rewritten(parts[part], repointed)
