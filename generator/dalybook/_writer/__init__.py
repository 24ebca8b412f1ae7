"""Writes the workbook: its formulas, sheets, charts and theme. It never sees the reference engine."""
