"""The two ways in which a measurement does not happen."""


class Missing(Exception):
    """A peer is not installed. Its rows are skipped, and the message says how to get it."""


class Failed(Exception):
    """A contestant gave a wrong answer or none, so its times mean nothing."""
