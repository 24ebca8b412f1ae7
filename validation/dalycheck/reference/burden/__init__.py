"""The tree and its methods, for one set of inputs or for many runs at once."""
