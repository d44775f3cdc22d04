"""Rerun the tables of the five papers. Each module holds one paper's printed figures."""
