"""The forecast of a fit's quantiles, around the kernels of src/forecast.

`curve` is what a result's answers are read from. `empirical` prepares a survival curve for the
kernel, `trained` loads the two neural networks, and `allowance` widens the bounds for bursts and
runs. `headline` picks the quantiles that a report leads with, and `coarse` says what buckets hide.
"""
