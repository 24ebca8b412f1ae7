"""Expected cells on Imports."""
