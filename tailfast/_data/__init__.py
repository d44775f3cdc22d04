"""Any input to checked blocks of oriented values.

`frames` finds the columns that a call names, `columns` reads one of them, `sample` adds counts and
weights, and `keys` numbers groups. `chunks` folds over whatever comes in pieces, on the `engines`.
"""
