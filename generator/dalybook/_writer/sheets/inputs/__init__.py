"""Writes the input sheets and Imports."""
