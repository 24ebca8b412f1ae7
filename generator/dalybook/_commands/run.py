"""`run`: the reference engine alone."""

from collections.abc import Mapping

from dalybase.progress import progress
from dalybook._results.results import Results
from dalybook._sources import PathLike, load


def run(
    source: PathLike,
    *,
    set: Mapping[str, str | float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Results:
    """Calculate a model in NumPy, and write nothing.

    Args:
        source: A template's name, a model folder or a dalybook workbook.
        set: A level for each choice named, or a number for each parameter named, as with `--set`.
            A name such as `"p_death (70+)"` fixes the parameter at those levels only.
        draws: How many draws, or 0 for none. By default the model's.
        seed: The seed of the draws. By default the model's.

    Returns:
        The results.

    Raises:
        InputError: The source cannot be read, or an input or an option is not valid.
    """
    loaded = load(source)
    progress("Calculating")
    return Results(loaded.calculate(set, draws, seed))
