"""Our charts through an update: today's numbers, in the user's styling."""
