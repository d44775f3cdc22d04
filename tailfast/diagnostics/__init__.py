"""Statistics of one sample."""
