"""Summaries of a sample, and the reduction of arrays and columns to them."""
