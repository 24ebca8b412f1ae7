"""Markov cohorts: their tables, their rewards, and what changes from cycle to cycle."""
