"""Distributions and draws, and what is reported of them."""
