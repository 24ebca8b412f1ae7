"""Three spreadsheet engines behind one interface. Each is handed a draft, which has no stored results."""

from contextlib import closing

from dalycheck.engines.base import Engine, EngineError
from dalymodel.xlsx.draft import Draft

__all__ = ["DEFAULT", "NAMES", "Engine", "EngineError", "load", "opened"]

DEFAULT = "formualizer"
NAMES = (DEFAULT, "formulas", "libreoffice")


def load(draft: Draft, name: str = DEFAULT, narrow_gammas: bool = False) -> Engine:
    if name == "libreoffice":
        from dalycheck.engines.libreoffice import LibreOffice

        return LibreOffice(draft)
    if name == "formulas":
        from dalycheck.engines.formulas_package import Formulas

        return Formulas(draft)
    from dalycheck.engines.formualizer_package import Formualizer

    return Formualizer(draft, narrow_gammas)


def opened(draft: Draft, name: str = DEFAULT, narrow_gammas: bool = False) -> closing[Engine]:
    return closing(load(draft, name, narrow_gammas))
