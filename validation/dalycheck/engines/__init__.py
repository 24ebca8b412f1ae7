"""Three spreadsheet engines behind one interface. Each is handed a draft, which has no stored results."""

from collections.abc import Collection, Iterable
from contextlib import closing

from dalycheck.engines.base import Engine, EngineError
from dalyxlsx.cells import Value
from dalyxlsx.draft import Draft
from dalyxlsx.references import Area, Spot

__all__ = ["DEFAULT", "NAMES", "Engine", "EngineError", "load", "opened", "results_at"]

DEFAULT = "formualizer"
NAMES = (DEFAULT, "formulas", "libreoffice")


def load(
    draft: Draft, name: str = DEFAULT, scipy_quantiles: Collection[str] = (), in_second_process: bool = False
) -> Engine:
    """Load a draft into an engine, which the caller must close.

    `scipy_quantiles` names the quantile functions ("beta", "gamma") for which formualizer is to use SciPy's.
    With `in_second_process`, formualizer leaves this process free for other work.
    """
    if name == "libreoffice":
        from dalycheck.engines.libreoffice import LibreOffice

        return LibreOffice(draft)
    if name == "formulas":
        from dalycheck.engines.formulas_package import Formulas

        return Formulas(draft)
    from dalycheck.engines.formualizer_package import Formualizer

    return Formualizer(draft, scipy_quantiles, in_second_process)


def opened(draft: Draft, name: str = DEFAULT, scipy_quantiles: Collection[str] = ()) -> closing[Engine]:
    """Load a draft as `load` does, for a `with` block that closes the engine."""
    return closing(load(draft, name, scipy_quantiles))


def results_at(draft: Draft, spots: Iterable[Spot], name: str = DEFAULT) -> dict[Spot, Value]:
    """Calculate a draft once, and return the values of these cells."""
    with opened(draft, name) as engine:
        engine.recalculate({})
        return {(sheet, at): engine.read(Area(sheet, *at, *at))[0][0] for sheet, at in spots}
