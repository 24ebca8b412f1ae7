"""Imports: a publisher's download and a recipe become a table of the model, with an account of every amount.

`folder`, `recipe` and `edits` need no pandas. The other modules are loaded only when there is a file to read.
"""
