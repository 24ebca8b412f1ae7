"""The model worked out in NumPy, from what was typed, with no knowledge of any formula.

It picks its own rows, values time, sums the lines and draws its own uniform numbers. It does not use what the
model holds for the workbook's sake: a quantity's `selection`, a node's `valued`, or the cells of a curve.
"""
