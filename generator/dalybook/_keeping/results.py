"""New results for the user's own formulas, so that their sheets never show numbers from before an update."""

from dalycheck import engines
from dalycheck.dependencies import draft_of
from dalycheck.findings import Spot
from dalycheck.inspection import Inspection
from dalycheck.portability import unrepeatable
from dalymodel.xlsx.cells import CellError, Value
from dalymodel.xlsx.draft import Changes
from dalymodel.xlsx.references import Area


def users_results(inspection: Inspection) -> dict[Spot, Value]:
    """Those that can be calculated here. The rest get no stored value, and a spreadsheet fills them in."""
    unknown = {spot for spot in inspection.theirs if unrepeatable(inspection.formula(spot))}
    errors: Changes = {}
    for sheet, at in unknown - inspection.needed:
        errors.setdefault(sheet, {})[at] = CellError(
            "#N/A"
        )  # so that whatever follows from it is unknown too
    try:
        with engines.opened("formualizer", draft_of(inspection.book, unknown).changed(errors)) as engine:
            engine.recalculate({})
            found = {(sheet, at): engine.read(Area(sheet, *at, *at))[0][0] for sheet, at in inspection.theirs}
    except engines.EngineError:
        return {}
    return {spot: value for spot, value in found.items() if not isinstance(value, CellError)}
