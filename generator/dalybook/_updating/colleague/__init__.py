"""Merges a colleague's copy of a workbook."""
