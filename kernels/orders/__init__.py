"""Requests from clients, and the gate that they pass."""
