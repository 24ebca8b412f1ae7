"""One module for each sheet, saying what it holds."""
