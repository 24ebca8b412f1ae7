"""What a workbook holds and records, and how its inputs are read back."""
