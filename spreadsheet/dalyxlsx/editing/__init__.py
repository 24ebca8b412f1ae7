"""Edits a saved workbook, and moves whatever in it holds an address."""
