"""One module for each format. Each yields batches of rows, or summaries."""
