"""Simulated traders who drive crude through its limit, as clients of a real gateway."""
