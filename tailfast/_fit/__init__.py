"""The automatic fit, `tailfast.fit`.

`fit` is the call. `assembly` reduces the data to a survival curve, of which the kernels make an
`estimate` under the `priors`. The `result` holds both, and puts them into words when they are read:
see `verdict`, `notes`, `report` and `power_law`. Its quantiles come from `forecast`.

`series` takes over for runs, time order and failures, with `dependent`, `unevenness`, `failed` and
`samples`.
"""
