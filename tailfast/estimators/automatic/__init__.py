"""The parts of `fit`. docs/fit.md explains how they work together."""
