"""The tail index: `stretch` cuts the curve into segments, and `posterior` averages the models."""
