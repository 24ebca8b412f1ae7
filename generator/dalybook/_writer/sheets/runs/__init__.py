"""Writes Runs, One-way and Factors."""
