"""JSON lines, the same over TCP and in files."""
