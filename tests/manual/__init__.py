"""Run the manual's examples. `python -m tests.manual` rewrites the outputs that are out of date."""
