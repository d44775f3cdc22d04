"""Convert any input to checked blocks of numbers, mapped so that the tail is the upper one.

`frames` finds the columns that a call names, and `axis` the samples along an axis. `columns` reads
one, with `arrow_types` for what NumPy lacks, and `sample` adds counts and weights. `numbering`
numbers groups by their `keys`, which it reads in `key_forms`. `chunks` folds over whatever comes in
pieces, on the `engines`.
"""
