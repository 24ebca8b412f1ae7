"""How people and publishers write ages, sexes, totals, units and numbers."""
