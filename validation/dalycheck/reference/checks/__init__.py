"""Inputs that are impossible, and those that are implausible."""
