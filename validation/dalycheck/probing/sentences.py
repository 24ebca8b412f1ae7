"""Probes that type over the numbers in live sentences, as moving the inputs leaves each near its size."""

from collections.abc import Iterator

from dalycheck.expected import Expected
from dalycheck.expected.sentences import spelled
from dalycheck.findings import shown
from dalycheck.probing.routine import Probe
from dalylayout.blocks import NUMBER_IN_SENTENCE

# One for each count of decimals and each named size, and some on the edge of the next.
_NUMBERS = (
    *(0.0, -1e-9, 0.000123, -0.00123, 0.0123, 0.123, -1.005, 12.3, 123.0, 1000.0, -10_023.0),
    *(999_999.7, -12.3e6, 999_999_999.7, 123e9, 999_999_999_999.7, 1234e12, -3e18),
)


def sentence_probes(today: Probe) -> Iterator[tuple[Probe, dict[str, Expected]]]:
    """Yield each probe with the cells that it compares. `today` must have had its own worked out."""
    blocks = {key: cells for key, cells in today.state.cells.items() if key in NUMBER_IN_SENTENCE}
    for number in _NUMBERS if blocks else ():
        state = today.state.blank()
        for key, cells in blocks.items():
            spelled(state, NUMBER_IN_SENTENCE.subject(key), dict.fromkeys(cells.rows, number), 0)
            state.overtyped |= {(key, index): number for index in range(len(cells.rows))}
        yield Probe(f"with the number {shown(number)} in its sentence", state, today.typed), state.cells
