"""The parts of benchmarks/edits.py."""
