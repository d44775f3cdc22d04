"""From the labelled series of a file of metrics to one histogram, each value counted once."""
