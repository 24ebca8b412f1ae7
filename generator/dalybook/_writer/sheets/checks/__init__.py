"""Writes Checks and As built."""
