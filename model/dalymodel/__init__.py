"""What a model is, and how it is read and written. Internal: the public API is `dalybook`."""
