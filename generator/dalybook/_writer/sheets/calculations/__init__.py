"""Writes Workings, Scalars, Discounting and Distributions."""
