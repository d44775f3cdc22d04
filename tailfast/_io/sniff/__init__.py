"""Guesses from a file's first bytes: its format, and a text table's dialect."""
