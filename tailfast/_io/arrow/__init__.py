"""Work on Arrow's arrays, which hold every column of cells."""
