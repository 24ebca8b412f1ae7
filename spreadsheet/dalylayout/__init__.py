"""What a workbook holds and records, and how it is read back. Internal: the public API is `dalybook`."""
