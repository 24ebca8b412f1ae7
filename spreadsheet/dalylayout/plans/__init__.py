"""How the sheets of runs are planned, so that a run needs one row and not a copy of the tree."""
