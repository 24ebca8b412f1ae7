"""Carries each kind of the user's work into the rebuilt workbook."""
