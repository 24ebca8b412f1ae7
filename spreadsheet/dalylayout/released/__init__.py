"""One adapter for each released layout, which completes its record."""
