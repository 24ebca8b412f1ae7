"""What a model is: its tables, its expressions, and what must hold in it."""
