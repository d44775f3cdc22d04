"""Rules for choosing k, one module each."""
