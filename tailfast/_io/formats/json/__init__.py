"""JSON of any size. `read` tells the kinds apart; `scanner` streams, and `paths` makes rows."""
