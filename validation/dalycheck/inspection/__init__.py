"""What can be seen in a workbook without recalculating it."""
