"""A histogram's buckets: those of other libraries, their counts, and their common edges."""
