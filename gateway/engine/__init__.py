"""Python's side of the engine: its memory, its config, and the driver that feeds it."""
