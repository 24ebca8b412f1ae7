"""Writes Summary, Diagram and Comparison."""
