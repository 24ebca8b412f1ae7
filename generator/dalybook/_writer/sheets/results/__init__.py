"""Writes Results."""
