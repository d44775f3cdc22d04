"""Whatever fits many times: groups, windows, bootstraps and comparisons."""
