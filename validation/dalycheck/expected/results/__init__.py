"""Expected cells on Results."""
