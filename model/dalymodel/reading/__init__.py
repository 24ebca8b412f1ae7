"""A model's files, to and from tables of text."""
