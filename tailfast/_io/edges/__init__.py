"""Files of a network's edges, and `degrees`, which takes a network in any form.

`files` counts the edges of each format. `headers` reads what SNAP, KONECT and Matrix Market state
above their edges, and `lines` the edges themselves.
"""
