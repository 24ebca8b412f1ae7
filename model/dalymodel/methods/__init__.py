"""One file for each method: it reads the method's table, and names its steps."""
