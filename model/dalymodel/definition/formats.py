"""Keeps what format 2 added out of a model of format 1, which release 1.0 must be able to read."""

import tomllib

from dalybase.errors import InputError, Place

OPT_IN = "change the first line of model.toml to: format = 2"


def stated_format(toml: str) -> int:
    """Return the format of a model.toml that has been read without errors. With no text, it is the first."""
    return int(tomllib.loads(toml.replace("\u00a0", " ")).get("format", 1))


def need_format_2(what: str, toml: str, place: Place) -> None:
    """Raise InputError if a model.toml is of format 1."""
    if stated_format(toml) < 2:
        cause = (
            f"{what} needs format 2. Change the first line of model.toml to: format = 2. For a workbook, "
            "make the change in its folder, and run `dalybook update --from` that folder."
        )
        raise InputError(place, cause)
