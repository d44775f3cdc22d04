"""The result types, with their intervals and reports."""
