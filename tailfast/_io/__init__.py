"""Files to arrays and summaries. `reader.Reader` is the way in; docs/files.md is the manual."""
