"""Read files into arrays and summaries. `reader.FileReader` is the way in."""
