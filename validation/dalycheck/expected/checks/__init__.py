"""Expected cells on Checks and As built."""
