"""The forecast of rare values.

`curve` is what a result's answers are read from. `evidence` prepares a survival curve for the
kernel, `allowance` widens the band for bursts and runs, and `trained` loads the constants.
`headline` picks the quantiles that a report leads with, and `coarse` says what buckets hide.
"""
