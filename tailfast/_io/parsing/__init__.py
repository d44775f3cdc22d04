"""What the text of a cell means: a number, a duration, a date, a key or a name."""
