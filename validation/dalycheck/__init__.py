"""The reference engine and the validator. Internal: the public API is `dalybook`."""
