"""Whatever fits many times: groups, windows, `compare`, `bootstrap`, `survey` and `sweep`.

`registry` names every estimator that they can use.
"""
