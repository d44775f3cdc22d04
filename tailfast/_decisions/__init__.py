"""The functions that give a verdict: `check`, `compare`, `changes` and `explain`.

`collect` reduces the inputs to the runs of each side, row by row. `limits` bounds a quantile of
each row, `budgets` and `ratios` decide, and `settling` says what more data it would take. `gate`
and `comparison` are the results.
"""
