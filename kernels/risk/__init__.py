"""Accounts: their exposure, their loss and their limits."""
