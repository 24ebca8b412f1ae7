"""Finds what a user has added to a workbook, and carries it into the rebuilt one."""
