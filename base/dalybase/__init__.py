"""What every package needs: errors, limits, files and progress. Internal: the public API is `dalybook`."""
