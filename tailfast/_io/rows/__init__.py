"""From a table's cells to batches: choose the columns, filter the rows, mark the failures."""
