"""The .xlsx file format, with no knowledge of models. Internal: the public API is `dalybook`."""
