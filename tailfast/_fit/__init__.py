"""The automatic fit, whole.

`fit` and `series` reduce the data. The kernels make an `estimate` under the `priors`, and
`assembly` turns it into the `result`, in the words of `verdict` and `notes`. The rare values are
left to `forecast`.
"""
