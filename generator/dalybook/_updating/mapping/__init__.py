"""Where each cell of the old workbook is in the new one, and what that does to references."""
