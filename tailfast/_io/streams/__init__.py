"""Files as bytes, and bytes as chunks of lines."""
