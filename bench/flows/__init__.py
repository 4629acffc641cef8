"""The requests that every contestant is given."""
