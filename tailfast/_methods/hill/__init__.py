"""Hill's estimator, its variants, and its path over every k."""
