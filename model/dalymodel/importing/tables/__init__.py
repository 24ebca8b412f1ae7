"""From a download's long table to a table of the model, with an account of every amount."""
