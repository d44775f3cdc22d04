"""Logs, whose columns are cut from each line by regular expressions."""
