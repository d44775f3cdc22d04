"""Scripts that keep the pinned interface and the reference current."""
