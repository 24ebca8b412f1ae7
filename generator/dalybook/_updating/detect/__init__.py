"""What the user has added to a workbook, or changed in it, since it was built."""
