"""Estimators that allow light and bounded tails too. `estimate` has what they share."""
