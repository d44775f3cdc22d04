"""The automatic fit, whole.

`fit` reduces the data, and `assembly` makes the `result`. It sets `strays` aside, asks `index` for
alpha and `verdict` for its meaning, and leaves the rare values to `forecast`.
"""
