"""Puts a gateway together from its edges and its storage, and starts and stops it."""
