"""How the commands say what slow work is doing."""

from dalymodel.progress import progress

__all__ = ["progress"]
