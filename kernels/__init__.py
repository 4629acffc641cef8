"""The compiled engine. It reads no clock, file or socket, and imports only numpy and numba."""
