"""The `limitgate` command."""
