"""Writes Figures, Uncertainty and Chart data."""
