"""From a publisher's file, however it is laid out, to one long table."""
