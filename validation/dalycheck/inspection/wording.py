"""Wording that several kinds of finding share."""


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 formula" and "2,000 formulas"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
