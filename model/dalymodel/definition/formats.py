"""The formats of a model folder. What one adds is kept out of the earlier ones, which keep their meaning."""

import tomllib

from dalybase.errors import InputError, Place

NEWEST_FORMAT = 3


def stated_format(toml: str) -> int:
    """Return the format of a model.toml that has been read without errors. With no text, it is the first."""
    return int(tomllib.loads(toml.replace("\u00a0", " ")).get("format", 1))


def opt_in(format: int) -> str:
    """Return the end of a sentence that says how to move a model to a later format."""
    return f"change the first line of model.toml to: format = {format}"


def need_format(format: int, what: str, toml: str, place: Place) -> None:
    """Raise InputError if a model.toml is of an earlier format than `what` needs."""
    if stated_format(toml) < format:
        cause = (
            f"{what} needs format {format}. Change the first line of model.toml to: format = {format}. For a "
            "workbook, make the change in its folder, and run `dalybook update --from` that folder."
        )
        raise InputError(place, cause)
