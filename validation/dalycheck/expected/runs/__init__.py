"""Expected cells on Runs, One-way and Factors."""
