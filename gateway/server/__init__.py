"""Serving: the hub that joins connections to the engine, and what starts and stops them."""
