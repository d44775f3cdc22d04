"""What the methods return: `Result` and its kin, their intervals and curves, and tables."""
