"""A third calculation of a model, from the text of its folder and the manual alone.

The workbook and the reference engine start from one reading of the tables, so validation cannot see a slip
in that reading. This package shares nothing with either. It loops over the strata, reads only clean files,
and integrates or enumerates where they use a closed form.

A new method gets a file here, a part in the random folders, and its results in `third_comparison.py`.
"""
