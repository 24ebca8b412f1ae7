"""The decision between strategies, and what it would take to change it."""
