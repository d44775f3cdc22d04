"""Feuerverger and Hall's estimator, and the search for its curvature."""
