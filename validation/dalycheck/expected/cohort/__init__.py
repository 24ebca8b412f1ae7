"""Expected cells on the sheets of a Markov cohort."""
