"""The command line."""

from dalybook._cli.app import main

__all__ = ["main"]
