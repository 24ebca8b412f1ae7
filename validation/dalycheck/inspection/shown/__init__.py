"""Whether a reader sees the numbers that were validated: labels, charts, formats and hidden cells."""
