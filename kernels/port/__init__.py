"""The engine's one door: buffers in and out, the journal's frames, and the entry points that Python calls."""
