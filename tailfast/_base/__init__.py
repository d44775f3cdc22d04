"""What every layer shares: argument checks, types, notes, the orientation of a tail, threads."""
