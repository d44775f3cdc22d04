"""The logs and tables of known tools, as data: how to tell each, and its value, time and units.

A tool adds nothing that `pattern`, `column` and `unit` could not say.
"""
