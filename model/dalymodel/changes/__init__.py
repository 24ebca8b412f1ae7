"""Changes to a model: options of a command, differences and merges."""
