"""Expected cells on Summary, Diagram and Comparison."""
