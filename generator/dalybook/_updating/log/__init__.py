"""What is remembered of earlier updates and extracts."""
