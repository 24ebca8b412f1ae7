"""Keeps what format 2 added out of a model of format 1, which release 1.0 must be able to read."""

import tomllib

from dalymodel.errors import InputError, Place


def need_format_2(what: str, toml: str, place: Place) -> None:
    """Raise InputError if a model.toml, which has been read without errors, is of format 1."""
    if tomllib.loads(toml.replace("\u00a0", " ")).get("format", 1) < 2:
        cause = (
            f"{what} needs format 2. Change the first line of model.toml to: format = 2. For a workbook, "
            "make the change in its folder, and run `dalybook update --from` that folder."
        )
        raise InputError(place, cause)
