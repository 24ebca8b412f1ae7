"""The sheets of a Markov cohort."""
