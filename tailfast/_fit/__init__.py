"""The automatic fit's forecast of rare values.

`curve` offers it as the curve from which a result's answers are read. `evidence` prepares a
survival curve for the kernel, `drift` widens the band for a series in time order, and `trained`
loads the constants. `headline` picks the quantiles that a report leads with, and `coarse` says what
a histogram's buckets hide.
"""
