"""The functions that fit many times: groups, windows, `bootstrap`, `survey` and `sweep`.

`registry` names every estimator that they can use. `fitting` and `row_fits` fit a table's rows,
`shards` does so on a cluster, and `budgets` judges a quantile for `tailfast check`.
"""
