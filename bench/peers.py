"""What people run without tailfast."""

import numpy as np


def numpy_hill(x, k):
    top = np.partition(x, x.size - k - 1)[-k - 1 :]
    return 1 / np.log(top[1:] / top[0]).mean()


def numpy_path(x):
    logs = np.log(np.sort(x)[::-1], dtype=np.float64)
    k = np.arange(1, x.size)
    return 1 / (np.cumsum(logs[:-1]) / k - logs[1:])


def tailestim_hill(x):
    from tailestim import HillEstimator

    estimator = HillEstimator(base_seed=0)
    estimator.fit(x)
    return estimator.get_result()


def tailestim_k(x):
    return int(tailestim_hill(x).k_star_)


def plfit_k(x):
    import igraph

    found = igraph.power_law_fit(x.tolist(), method="continuous", p_precision=0.4)
    return int(np.count_nonzero(x >= found.xmin)) - 1
