"""The report for a paper: one neutral document, the sections that fill it, and its two file formats."""
