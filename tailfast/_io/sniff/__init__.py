"""Tell a file's format from its content, and hand it to the module that reads it."""
