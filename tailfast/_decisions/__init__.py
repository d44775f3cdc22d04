"""What gives a verdict: `check` and `compare`.

`collect` reduces the inputs to the runs of each side, row by row. `limits` bounds a quantile of
each row, `budgets` and `ratios` decide, and `settling` says what more data it would take. `gate`
and `comparison` are the results.
"""
