"""Gabaix and Ibragimov (2007 working paper), Tables 1 to 8: the mean and sd of alpha, n = 2000."""

import numpy as np
from scipy.signal import lfilter

import tailfast as tf
from bench.papers.cell import Cell, rerun, widened

N, BURN_IN = 2000, 500
KS = 50, 100, 200, 500
OPTIONS = {1: {"shift": 0}, 2: {"shift": 0}, 7: {"form": "harmonic"}, 8: {"form": "harmonic"}}
# By (table, innovations, process): the mean and the sd at each k. "c" has the survival function
# (1 - c) / x + c / x^2, and "t" is Student's.
PRINTED = {
    (1, "c 0", "iid"): [(0.924, 0.185), (0.944, 0.134), (0.961, 0.098), (0.978, 0.063)],
    (1, "c 0", "AR 0.5"): [(1.082, 0.296), (1.069, 0.244), (1.073, 0.195), (1.102, 0.145)],
    (2, "t 3", "iid"): [(2.56, 0.473), (2.503, 0.312), (2.342, 0.192), (1.838, 0.079)],
    (3, "c 0", "iid"): [(1.011, 0.199), (1.001, 0.139), (0.998, 0.1), (0.998, 0.063)],
    (3, "c 0", "AR 0.5"): [(1.179, 0.32), (1.131, 0.257), (1.112, 0.201), (1.124, 0.147)],
    (3, "c 0", "AR 0.8"): [(1.487, 0.564), (1.34, 0.439), (1.277, 0.354), (1.258, 0.272)],
    (3, "c 0", "MA 0.5"): [(1.078, 0.281), (1.052, 0.202), (1.041, 0.146), (1.053, 0.095)],
    (3, "c 0.5", "iid"): [(1.013, 0.194), (0.999, 0.137), (0.997, 0.101), (0.998, 0.064)],
    (3, "c 0.8", "iid"): [(1.013, 0.2), (1.003, 0.139), (0.997, 0.099), (0.998, 0.063)],
    (3, "c 0.8", "AR 0.5"): [(1.181, 0.322), (1.129, 0.251), (1.109, 0.201), (1.123, 0.147)],
    (4, "t 2", "iid"): [(1.981, 0.374), (1.918, 0.255), (1.834, 0.164), (1.552, 0.074)],
    (4, "t 3", "AR 0.5"): [(3.118, 0.633), (2.941, 0.431), (2.691, 0.268), (2.026, 0.108)],
    (4, "t 4", "MA 0.5"): [(3.747, 0.697), (3.441, 0.446), (3.048, 0.249), (2.157, 0.1)],
    (6, "normal", "GARCH 1.3 0.05"): [
        (1.495, 0.453),
        (1.366, 0.346),
        (1.277, 0.26),
        (1.159, 0.162),
    ],
    (6, "normal", "GARCH 0.9 0.1"): [(2.243, 0.585), (2.091, 0.424), (1.951, 0.308), (1.658, 0.15)],
    (6, "normal", "GARCH 0.1 0.9"): [(4.116, 0.948), (3.405, 0.74), (2.745, 0.566), (1.884, 0.307)],
    (7, "c 0", "iid"): [(1.002, 0.195), (0.998, 0.14), (0.995, 0.1), (0.996, 0.062)],
    (7, "c 0", "MA 0.5"): [(1.066, 0.279), (1.047, 0.201), (1.039, 0.145), (1.052, 0.095)],
    (8, "t 2", "iid"): [(1.959, 0.37), (1.911, 0.252), (1.827, 0.165), (1.55, 0.074)],
}
# The same from an independent simulation, where the print does not reproduce.
RERUN = {
    (3, "c 0.5", "iid"): [(1.027, 0.203), (1.027, 0.147), (1.042, 0.108), (1.084, 0.076)],
    (3, "c 0.8", "iid"): [(1.108, 0.238), (1.147, 0.186), (1.208, 0.149), (1.313, 0.112)],
    (3, "c 0.8", "AR 0.5"): [(1.272, 0.382), (1.266, 0.323), (1.313, 0.282), (1.441, 0.245)],
}
REPEATED = "the printed row repeats that of c = 0"


def innovations(rng, name, shape):
    family, *parameters = name.split()
    if family == "normal":
        return rng.standard_normal(shape)
    c = float(parameters[0])
    if family == "t":
        return rng.standard_t(c, shape)
    uniforms = 1 - rng.random(shape)
    return (1 - c + np.sqrt((1 - c) ** 2 + 4 * c * uniforms)) / (2 * uniforms)


def series(rng, shocks, process, samples):
    family, *parameters = process.split()
    weights = [float(parameter) for parameter in parameters]
    if family != "GARCH":
        ahead = [1, *weights] if family == "MA" else [1]
        behind = [1, -weights[0]] if family == "AR" else [1]
        return lfilter(ahead, behind, innovations(rng, shocks, (samples, N)))
    values, variance = innovations(rng, shocks, (BURN_IN + N, samples)), np.ones(samples)
    for row in values:
        row *= np.sqrt(variance)
        variance = 1 + weights[0] * row**2 + weights[1] * variance
    return values[BURN_IN:].T


def caveats(design, k, samples):
    """Return the caveats of the mean and of the sd."""
    if design not in RERUN:
        return None, None
    mean, sd = RERUN[design][KS.index(k)]
    return rerun(REPEATED, mean, sd, samples), rerun(REPEATED, sd, sd, samples)


def cells(samples, designs=PRINTED):
    for design in designs:
        table, shocks, process = design
        rng = np.random.default_rng([2011, list(PRINTED).index(design)])
        tops = (tf.Tail(x, max(KS)) for x in series(rng, shocks, process, samples))
        options = OPTIONS.get(table, {})
        alphas = np.array([[tf.rank_size(top, k, **options).alpha for k in KS] for top in tops])
        for k, (mean, sd), found in zip(KS, PRINTED[design], alphas.T, strict=True):
            label, spread = f"Table {table}, {shocks}, {process}, k={k}", found.std(ddof=1)
            of_mean, of_sd = caveats(design, k, samples)
            tolerance = widened(0.06 * sd, sd, samples)
            yield Cell(f"{label} mean", mean, found.mean(), tolerance, of_mean)
            yield Cell(f"{label} sd", sd, spread, widened(0.05 * sd, sd, samples), of_sd)
