"""The journal: every command, kept so that a restart or a replay makes the same decisions again."""
