"""Recalculates a workbook, at today's inputs and at others, and traces what differs to its cause."""
