"""Any input to checked blocks of oriented values.

`columns` reads one column, `sample` adds counts and weights, `keys` numbers groups, and `chunks`
folds over iterators and Dask collections.
"""
