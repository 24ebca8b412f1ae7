"""The .xlsx file format: cells, names and references, with no knowledge of models."""
