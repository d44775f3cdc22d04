"""One module for each command, with `USAGE`, `EXAMPLES`, `add_flags` and `run`."""
