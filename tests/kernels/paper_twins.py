"""Slow, literal versions of the papers' searches and objectives."""

import numpy as np
from scipy import optimize, stats


def spacings_of(top):
    return np.arange(1, top.size) * np.log(top[:-1] / top[1:])


def whitened(x, y, ranks):
    """Take differences, which whiten errors of covariance min(i, j)."""
    scale = np.sqrt(np.diff(ranks, prepend=0))
    return np.diff(x, axis=0, prepend=0) / scale[:, None], np.diff(y, prepend=0) / scale


def f_search(top, rule, k, significance=0.05):
    """Return Algorithm 1's k and each point's last F, refitting with every candidate point."""
    ranks = np.arange(1, top.size)
    if rule == "zipf-plot":
        x, y = np.c_[np.ones(ranks.size), np.log((top.size + 1) / ranks)], np.log(top[:-1])
    else:
        x, y = np.c_[np.ones(ranks.size), ranks], spacings_of(top).cumsum()
    if rule == "sum-plot":
        x, y = whitened(x, y, ranks)

    def fitted(rows):
        a, b = x[rows], y[rows]
        if rule == "sum-plot-cumulative":
            a, b = whitened(a, b, ranks[rows])
        return b, a @ np.linalg.lstsq(a, b, rcond=None)[0]

    trace = {}
    while True:
        observed, before = fitted(np.arange(k))
        variance = ((observed - before) ** 2).sum() / (k - 2)
        limit, j = stats.f.isf(significance, 1, k - 2), k
        while j < ranks.size:
            observed, after = fitted(np.r_[:k, j])
            change = (observed[-1] - after[-1]) ** 2 + ((before - after[:-1]) ** 2).sum()
            trace[j + 1] = change / variance
            if trace[j + 1] >= limit:
                break
            j += 1
        if j in (k, ranks.size):
            return j, trace
        k = j


def objective(spacings, criterion="ml", tied=False):
    """Return Feuerverger and Hall's objective as a function of (d, rho)."""
    t = np.log(np.arange(1, spacings.size + 1) / spacings.size)
    logs = None if criterion == "ml" else np.log(spacings) + np.euler_gamma

    def value(point):
        d, rho = point
        bend = d * np.exp(rho * t)
        if logs is not None:
            return np.mean((logs - bend - np.log(rho)) ** 2) if tied else np.var(logs - bend)
        xi = np.mean(spacings * np.exp(-bend))
        return bend.mean() + (np.log(rho) + xi / rho - 1 if tied else np.log(xi))

    return value


def scipy_minimum(value, rho=1.0, **options):
    return optimize.minimize(value, [0, rho], bounds=[(-30, 30), (0.25, 4)], **options)


def moment_xi(top):
    logs = np.log(top[:-1] / top[-1])
    first, second = logs.mean(), (logs**2).mean()
    return first + 1 - 0.5 / (1 - first**2 / second)


def rank_size_line(top, log_ranks, dual):
    sizes = np.log(top / top[0])
    if not dual:
        slope, intercept = np.polyfit(sizes, log_ranks, 1)
        return -slope, intercept
    slope, intercept = np.polyfit(log_ranks, sizes, 1)
    return -1 / slope, -intercept / slope
