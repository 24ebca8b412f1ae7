"""Inputs that take more than reading: typed formulas, and a workbook that has lost its record."""
