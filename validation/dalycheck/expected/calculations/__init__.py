"""Expected cells on Workings, Scalars, Discounting and Distributions."""
