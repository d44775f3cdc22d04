"""What every layer shares: argument checks, errors, notes, a tail's orientation, threads."""
