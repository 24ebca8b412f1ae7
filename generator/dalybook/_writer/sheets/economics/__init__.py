"""Writes Economics, and the steps to it on other sheets."""
