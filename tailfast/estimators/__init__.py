"""Estimators of the tail index, one module a method."""
