"""The benchmark: `python -m bench`. See README.md in this folder."""
