"""FIX 4.2 and 4.4: messages, and a session layer with no I/O and no clock of its own."""
