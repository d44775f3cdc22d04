"""Statistics that several methods share: spacings, ties, bursts, and the KS distance."""
