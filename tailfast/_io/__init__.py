"""Files to arrays and summaries. `reader.FileReader` is the way in; docs/files.md is the manual."""
