"""The model worked out in NumPy, with no knowledge of any formula."""
