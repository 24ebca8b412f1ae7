"""Expected cells on Figures, Uncertainty and Chart data."""
