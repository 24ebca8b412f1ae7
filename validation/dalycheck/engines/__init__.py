"""Three spreadsheet engines behind one interface. Each is handed a draft, which has no stored results."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from dalycheck.engines.base import Engine, EngineError
from dalymodel.xlsx.draft import Draft

__all__ = ["NAMES", "Engine", "EngineError", "load", "opened"]

NAMES = ("formualizer", "formulas", "libreoffice")


def load(name: str, draft: Draft, narrow_gammas: bool = False) -> Engine:
    if name == "libreoffice":
        from dalycheck.engines.libreoffice import LibreOffice

        return LibreOffice(draft)
    if name == "formulas":
        from dalycheck.engines.formulas_package import Formulas

        return Formulas(draft)
    from dalycheck.engines.formualizer_package import Formualizer

    return Formualizer(draft, narrow_gammas)


@contextmanager
def opened(name: str, draft: Draft, narrow_gammas: bool = False) -> Iterator[Engine]:
    with closing(load(name, draft, narrow_gammas)) as engine:
        yield engine
