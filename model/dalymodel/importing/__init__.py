"""Imports: a publisher's download and a recipe become a table of the model, with an account of every amount.

`recipe`, `account` and `edits` need no pandas. Import the other modules only when there is a file to read.
"""
