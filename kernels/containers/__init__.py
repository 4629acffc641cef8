"""Rings, hash indexes, price ladders and rolling windows."""
